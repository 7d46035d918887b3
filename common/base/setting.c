#include "common/base/setting.h"

#include <assert.h>
#include <string.h>

void setting_list_add(struct setting_list *list, const struct setting *table)
{
    for (const struct setting *row = table; row && row->name; row++) {
        if (row->included) {
            setting_list_add(list, row->included);
        } else {
            assert(list->count < SETTINGS_MAX);
            list->rows[list->count++] = row;
        }
    }
}

int setting_list_find(const struct setting_list *list, const char *name)
{
    for (int i = 0; i < list->count; i++) {
        if (strcasecmp(list->rows[i]->name, name) == 0)
            return i;
    }
    return -1;
}

const struct setting *setting_list_missing(const struct setting_list *list)
{
    for (int i = 0; i < list->count; i++) {
        if (list->rows[i]->required && !list->given[i])
            return list->rows[i];
    }
    return NULL;
}

static bool assign_text(const struct setting *setting, const char *value, struct error *err)
{
    if (!*value && setting->required)
        return error_set(err, "must not be empty");
    return string_copy(setting->text, setting->text_size, value) ||
           error_set(err, "is longer than %zu bytes", setting->text_size - 1);
}

static bool assign_integer(const struct setting *setting, const char *value, struct error *err)
{
    int64_t integer;
    if (!string_to_integer(value, &integer) || (double)integer < setting->min || (double)integer > setting->max)
        return error_set(err, "must be a whole number from %.0f to %.0f, not '%s'", setting->min, setting->max, value);
    *setting->integer = (int)integer;
    return true;
}

static bool assign_number(const struct setting *setting, const char *value, struct error *err)
{
    double number;
    /* Compared as floats, so that a bound which is itself a float, such as 0.1f, can be given. */
    if (!string_to_number(value, &number) || (float)number < (float)setting->min || (float)number > (float)setting->max)
        return error_set(err, "must be a number from %g to %g, not '%s'", setting->min, setting->max, value);
    *setting->number = (float)number;
    return true;
}

static bool assign_flag(const struct setting *setting, const char *value, struct error *err)
{
    static const char *const off_then_on[] = {"false", "true", "no", "yes", "off", "on", "0", "1", NULL};
    int index = string_index(off_then_on, value);
    if (index < 0)
        return error_set(err, "must be true or false, not '%s'", value);
    *setting->flag = index % 2 == 1;
    return true;
}

static bool assign_choice(const struct setting *setting, const char *value, struct error *err)
{
    int index = string_index(setting->choices, value);
    if (index < 0) {
        AUTO_TEXT struct text choices = {0};
        text_add_choices(&choices, setting->choices);
        return error_set(err, "must be %s, not '%s'", text_string(&choices), value);
    }
    *setting->choice = (unsigned)index;
    return true;
}

bool setting_assign(const struct setting *setting, const char *value, struct error *err)
{
    if (setting->text)
        return assign_text(setting, value, err);
    if (setting->integer)
        return assign_integer(setting, value, err);
    if (setting->number)
        return assign_number(setting, value, err);
    if (setting->flag)
        return assign_flag(setting, value, err);
    if (setting->choice)
        return assign_choice(setting, value, err);
    return setting->parse(setting->target, value, err);
}
