#include "server/http/csv.h"

#include <string.h>

/* Each cell is followed by a comma, and the row's last comma then becomes its end. */
static void end_row(struct text *out)
{
    if (out->length > 0 && !out->overflowed)
        out->data[out->length - 1] = '\n';
}

static bool is_per_bank(const struct lh_entry *entry)
{
    static const char prefix[] = "bank_";
    return json_object_is_type(lh_entry_v(entry), json_type_array) &&
           strncmp(lh_entry_k(entry), prefix, strlen(prefix)) == 0;
}

static void add_names(struct text *out, const json_object *shape)
{
    for (struct lh_entry *entry = json_object_get_object(shape)->head; entry; entry = entry->next) {
        const char *name = lh_entry_k(entry);
        const json_object *member = lh_entry_v(entry);
        if (json_object_is_type(member, json_type_object)) {
            add_names(out, member);
        } else if (is_per_bank(entry)) {
            int stem = (int)strcspn(name, "_");
            for (size_t i = 0; i < json_object_array_length(member); i++)
                text_printf(out, "%.*s%zu%s,", stem, name, i + 1, name + stem);
        } else {
            text_printf(out, "%s,", name);
        }
    }
}

void csv_add_header(struct text *out, const json_object *shape)
{
    add_names(out, shape);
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

static void add_cells(struct text *out, const json_object *shape, const json_object *item)
{
    for (struct lh_entry *entry = json_object_get_object(shape)->head; entry; entry = entry->next) {
        const json_object *member = lh_entry_v(entry);
        json_object *value = json_object_object_get(item, lh_entry_k(entry));
        if (json_object_is_type(member, json_type_object)) {
            add_cells(out, member, value);
        } else if (is_per_bank(entry)) {
            for (size_t i = 0; i < json_object_array_length(member); i++)
                add_cell(out, value ? json_object_array_get_idx(value, i) : NULL);
        } else {
            add_cell(out, value);
        }
    }
}

void csv_add_row(struct text *out, const json_object *shape, const json_object *item)
{
    add_cells(out, shape, item);
    end_row(out);
}
