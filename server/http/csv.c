#include "server/http/csv.h"

#include "common/base/memory.h"

#include <stdlib.h>
#include <string.h>

/* A member of the shape, at any depth. */
struct member {
    const char *name;
    const struct member *parent; /* the nested object that holds it, or NULL */
    bool is_per_bank;
    size_t cell_count; /* 0 for a nested object */
    bool is_placed;
};

struct csv_layout {
    json_object *shape; /* owns the names */
    struct member *members;
    const struct member **order;
    size_t count, placed;
};

static bool is_per_bank(const struct lh_entry *entry)
{
    static const char prefix[] = "bank_";
    return json_object_is_type(lh_entry_v(entry), json_type_array) &&
           strncmp(lh_entry_k(entry), prefix, strlen(prefix)) == 0;
}

static size_t count_members(const json_object *shape)
{
    size_t count = 0;
    for (struct lh_entry *entry = json_object_get_object(shape)->head; entry; entry = entry->next)
        count += 1 + (json_object_is_type(lh_entry_v(entry), json_type_object) ? count_members(lh_entry_v(entry)) : 0);
    return count;
}

static void add_members(struct csv_layout *layout, const json_object *shape, const struct member *parent)
{
    for (struct lh_entry *entry = json_object_get_object(shape)->head; entry; entry = entry->next) {
        const json_object *value = lh_entry_v(entry);
        struct member *member = &layout->members[layout->count++];
        *member = (struct member){.name = lh_entry_k(entry), .parent = parent, .is_per_bank = is_per_bank(entry)};
        if (json_object_is_type(value, json_type_object))
            add_members(layout, value, member);
        else
            member->cell_count = member->is_per_bank ? json_object_array_length(value) : 1;
    }
}

/* Gives the next place to the first member of this name that has cells and no place yet. */
static void place(struct csv_layout *layout, const char *name, size_t length)
{
    for (struct member *member = layout->members; member < layout->members + layout->count; member++) {
        if (!member->is_placed && member->cell_count > 0 && strncmp(member->name, name, length) == 0 &&
            member->name[length] == '\0') {
            member->is_placed = true;
            layout->order[layout->placed++] = member;
            return;
        }
    }
}

struct csv_layout *csv_layout_new(json_object *shape, const char *first)
{
    size_t count = count_members(shape);
    struct csv_layout *layout = memory_new(1, sizeof *layout);
    layout->shape = shape;
    layout->members = memory_new(count, sizeof(struct member));
    layout->order = memory_new(count, sizeof(const struct member *));
    add_members(layout, shape, NULL);
    for (const char *name = first; *name; name += strspn(name, " ")) {
        size_t length = strcspn(name, " ");
        place(layout, name, length);
        name += length;
    }
    for (size_t i = 0; i < count; i++)
        place(layout, layout->members[i].name, strlen(layout->members[i].name));
    return layout;
}

void csv_layout_free(struct csv_layout *layout)
{
    json_object_put(layout->shape);
    free(layout->members);
    free((void *)layout->order);
    free(layout);
}

/* Each cell is followed by a comma, and the row's last comma then becomes its end. */
static void end_row(struct text *out)
{
    if (out->length > 0 && !out->overflowed)
        out->data[out->length - 1] = '\n';
}

void csv_add_header(struct text *out, const struct csv_layout *layout)
{
    for (size_t i = 0; i < layout->placed; i++) {
        const struct member *member = layout->order[i];
        int stem = (int)strcspn(member->name, "_");
        if (!member->is_per_bank)
            text_printf(out, "%s,", member->name);
        for (size_t bank = 0; member->is_per_bank && bank < member->cell_count; bank++)
            text_printf(out, "%.*s%zu%s,", stem, member->name, bank + 1, member->name + stem);
    }
    end_row(out);
}

static void add_cell(struct text *out, json_object *value)
{
    if (json_object_is_type(value, json_type_array)) {
        AUTO_TEXT struct text words = {0};
        for (size_t i = 0; i < json_object_array_length(value); i++) {
            const char *word = json_object_get_string(json_object_array_get_idx(value, i));
            text_printf(&words, "%s%s", i > 0 ? " " : "", word ? word : "-");
        }
        text_add_csv_cell(out, text_string(&words));
    } else if (json_object_is_type(value, json_type_string)) {
        text_add_csv_cell(out, json_object_get_string(value));
    } else if (value) {
        text_add(out, json_text(value));
    }
    text_add(out, ",");
}

static json_object *value_of(const struct member *member, const json_object *item)
{
    return json_object_object_get(member->parent ? value_of(member->parent, item) : item, member->name);
}

void csv_add_row(struct text *out, const struct csv_layout *layout, const json_object *item)
{
    for (size_t i = 0; i < layout->placed; i++) {
        const struct member *member = layout->order[i];
        json_object *value = value_of(member, item);
        for (size_t cell = 0; cell < member->cell_count; cell++)
            add_cell(out, member->is_per_bank && value ? json_object_array_get_idx(value, cell) : value);
    }
    end_row(out);
}
