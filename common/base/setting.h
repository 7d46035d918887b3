/* A named, checked value and the variable that it sets. Tables of these describe flags and config files alike:
 *
 *     const struct setting settings[] = {
 *         {"out", "FILE", "where to write", SETTING_PATH(out), .required = true},
 *         {"speed", "X", "times real time", SETTING_NUMBER(speed, 0, 1e6)},
 *         {0},
 *     };
 *
 * A variable keeps what it held, its default, unless the setting is given. */
#pragma once

#include "common/base/error.h"
#include "common/base/file.h"

enum {
    SETTINGS_MAX = 128
};

struct setting {
    const char *name;        /* a flag without its dashes, or "section.key" */
    const char *placeholder; /* what --help shows for the value */
    const char *help;
    bool required;

    /* The rest is filled in by one of the macros below. */
    bool is_path;
    char *text;
    size_t text_size;
    int *integer;
    float *number;
    double min, max;
    bool *flag;
    unsigned *choice;
    const char *const *choices;
    bool (*parse)(void *target, const char *value, struct error *err);
    void *target;
    const struct setting *included;
};

#define SETTING_TEXT(array) .text = (array), .text_size = sizeof(array)
/* `array` is a char[PATH_SIZE]. In a config file, a relative path starts from the file's own directory. */
#define SETTING_PATH(array) SETTING_TEXT(array), .is_path = true
#define SETTING_INTEGER(variable, low, high) .integer = &(variable), .min = (low), .max = (high)
#define SETTING_NUMBER(variable, low, high) .number = &(variable), .min = (low), .max = (high)
#define SETTING_FLAG(variable) .flag = (&(variable))
/* `variable` is an enum, and `names` spells its values in order and ends with NULL. */
#define SETTING_CHOICE(variable, names) .choice = (unsigned *)&(variable), .choices = (names)
/* Anything else. As a flag it may be repeated. */
#define SETTING_CUSTOM(function, pointer) .parse = (function), .target = (pointer)
/* A whole row that stands for all the rows of another table. */
#define SETTINGS_FROM(table) .name = "", .included = (table)

/* A table with its included tables flattened, and which rows have been given. */
struct setting_list {
    const struct setting *rows[SETTINGS_MAX];
    bool given[SETTINGS_MAX];
    int count;
};

/* `list` starts zeroed. `table` may be NULL. */
void setting_list_add(struct setting_list *list, const struct setting *table);

/* Returns the row's place, or -1. */
int setting_list_find(const struct setting_list *list, const char *name);

/* The first required setting that was not given, or NULL. */
const struct setting *setting_list_missing(const struct setting_list *list);

/* The error says what is wrong with the value; the caller adds its location. */
MUST_CHECK bool setting_assign(const struct setting *setting, const char *value, struct error *err);
