#include "common/logs/log_options.h"

#include "common/logs/log_table.h"

#include <stdio.h>
#include <string.h>

const char *const log_quantity_names[] = {"time",    "step-time", "date",         "step",      "state",    "current",
                                          "voltage", "temp",      "ref",          "speed",     "distance", "altitude",
                                          "lat",     "lon",       "bank-voltage", "bank-temp", "soc",      "odometer",
                                          "vehicle", "device",    "pack",         NULL};

/* Splits WHAT=VALUE. Returns the value, or NULL. */
static const char *take_quantity(const struct log_options *options, const char *word, enum log_quantity *quantity,
                                 struct error *err)
{
    size_t length = strcspn(word, "=");
    char name[32];
    snprintf(name, sizeof name, "%.*s", (int)length, word);
    const char *names[LOG_QUANTITIES] = {0};
    memcpy(names, log_quantity_names, (options->history ? LOG_IMPEDANCE : LOG_SOC) * sizeof *names);
    int index = string_index(names, strcasecmp(name, "temperature") == 0 ? "temp" : name);
    if (index >= 0 && word[length] && word[length + 1]) {
        *quantity = (enum log_quantity)index;
        return word + length + 1;
    }
    AUTO_TEXT struct text choices = {0};
    text_add_choices(&choices, names);
    error_write(err, "must be WHAT=VALUE, not '%s'; WHAT is %s", word, text_string(&choices));
    return NULL;
}

static bool take_column(void *target, const char *word, struct error *err)
{
    struct log_options *options = target;
    enum log_quantity quantity;
    const char *name = take_quantity(options, word, &quantity, err);
    if (!name)
        return false;
    if (log_is_per_bank(quantity) && strcasecmp(name, "none") != 0)
        return error_set(err, "can only set %s to none; head banks' columns bank1_v, bank1_temp_c and so on",
                         log_quantity_names[quantity]);
    return STRING_COPY(options->columns[quantity], name) ||
           error_set(err, "takes a name of up to %d bytes", LOG_NAME_SIZE - 1);
}

static bool take_unit(void *target, const char *word, struct error *err)
{
    struct log_options *options = target;
    enum log_quantity quantity;
    const char *unit = take_quantity(options, word, &quantity, err);
    if (!unit)
        return false;
    if (log_unit_find(quantity, unit) && STRING_COPY(options->units[quantity], unit))
        return true;
    return error_set(err, "'%s' is not a unit of %s, which takes %s", unit, log_quantity_names[quantity],
                     log_unit_choices(quantity).text);
}

static bool take_separator(void *target, const char *word, struct error *err)
{
    static const char *const names[] = {"comma", "semicolon", "tab", "\\t", "space", NULL};
    int index = string_index(names, word);
    if (index < 0 && (strlen(word) != 1 || *word == '"'))
        return error_set(err, "must be comma, semicolon, tab, space or one character, not '%s'", word);
    *(char *)target = index < 0 ? *word : ",;\t\t "[index];
    return true;
}

void log_flags_init(struct log_flags *flags, struct log_options *options)
{
    static const char *const signs[] = {"auto", "discharge-positive", "charge-positive", "state", NULL};
    static const char *const decimals[] = {"auto", "point", "comma", NULL};
    static const char *const orders[] = {"auto", "dmy", "mdy", "ymd", NULL};
    *flags = (struct log_flags){{
        {"column", "WHAT=NAME", "a log's column by name or place, as in current=Amps, time=2 or temp=none",
         SETTING_CUSTOM(take_column, options)},
        {"unit", "WHAT=UNIT", "a column's unit, as in current=mA, time=min or temp=F",
         SETTING_CUSTOM(take_unit, options)},
        {"sign", "RULE", "the log's sign of current", SETTING_CHOICE(options->sign, signs)},
        {"separator", "MARK", "the separator between cells: comma, semicolon, tab, space or one character",
         SETTING_CUSTOM(take_separator, &options->separator)},
        {"decimal", "MARK", "the decimal mark", SETTING_CHOICE(options->decimal, decimals)},
        {"date-order", "ORDER", "the order of day, month and year in dates",
         SETTING_CHOICE(options->date_order, orders)},
        {"encoding", "NAME", "the log's encoding, as iconv names it", SETTING_TEXT(options->encoding)},
        {"header-line", "N", "the line that names the columns",
         SETTING_INTEGER(options->header_line, 1, LOG_HEADER_LINE_MAX)},
        {"skip-bad-rows", "", "leave out rows that cannot be read, and count them",
         SETTING_FLAG(options->skip_bad_rows)},
        {"quiet", "", "do not say what was assumed about a log", SETTING_FLAG(options->quiet)},
    }};
}
