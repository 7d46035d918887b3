#include "common/logs/log_header.h"

#include <string.h>

/* The first that fits is taken. */
static const struct log_maker makers[] = {
    {"ampherd", LOG_FROM_US, false, "times", "currenta speedkmh"},
    {"VESC Tool", LOG_FROM_VEHICLE, false, "currentin currentinsetup", "mstoday tday inputvoltage"},
    {"WheelLog", LOG_FROM_VEHICLE, false, "totaldistance systemtemp", "batterylevel"},
    {"Digatron", LOG_FROM_CYCLER, false, "progtime programduration programmdauer cyclelevel ahaccu ahakku", NULL},
    {"Maccor", LOG_FROM_CYCLER, false, "rec cyc cyclec dpttime", "test testtime dpttime"},
    {"Arbin", LOG_FROM_CYCLER, false, "testtime testtimes", "datapoint stepindex cycleindex"},
    {"Neware", LOG_FROM_CYCLER, true,
     "datapoint recordid recordindex recordnumber recordserialnumber "
     "cumulativetime steptype 数据序号 记录序号 记录号 工步类型",
     NULL},
    {"ampherd", LOG_FROM_US, false, "currenta", NULL},
    {"an unknown maker", LOG_FROM_UNKNOWN, false, NULL, NULL},
};

static bool has_key(const struct log_cells *cells, const char *keys)
{
    for (int place = 0; keys && place < cells->count; place++) {
        if (log_key_is_in(log_heading_key(cells->at[place]).text, keys))
            return true;
    }
    return !keys;
}

/* Neware alone nests its tables. */
static const struct log_maker *maker_of(const struct log_cells *cells, bool is_nested)
{
    const struct log_maker *maker = makers;
    while (is_nested ? !maker->time_is_of_step : !has_key(cells, maker->keys) || !has_key(cells, maker->more_keys))
        maker++;
    return maker;
}

/* How well a cell matches the column that the user named: 2 by position or exactly, 1 loosely, else 0. */
static int fit_of(const char *wanted, const char *cell, int place)
{
    struct log_key key = log_key_of(wanted), whole = log_key_of(cell), base = log_heading_key(cell);
    int64_t wanted_place;
    if (string_to_integer(wanted, &wanted_place))
        return wanted_place == place + 1 && *whole.text ? 2 : 0;
    if (strcasecmp(wanted, cell) == 0)
        return 2;
    return *key.text && ((strcmp(key.text, whole.text) == 0 && key.number == whole.number) ||
                         (strcmp(key.text, base.text) == 0 && key.number == base.number));
}

static struct log_column *add_column(struct log_header *header, const struct log_cells *cells, int place,
                                     const struct log_heading *heading)
{
    struct log_column *column = &header->columns[header->count++];
    *column = (struct log_column){.place = place, .heading = *heading};
    STRING_COPY(column->name, cells->at[place]);
    return column;
}

static void add_named(struct log_header *header, const struct log_cells *cells, enum log_quantity quantity,
                      const struct log_options *options)
{
    const char *wanted = options->columns[quantity];
    int best = -1, best_fit = 0;
    for (int place = 0; place < cells->count; place++) {
        int fit = fit_of(wanted, cells->at[place], place);
        if (fit > best_fit) {
            best = place;
            best_fit = fit;
        }
    }
    if (best < 0)
        return;
    struct log_heading heading;
    if (!log_heading_parse(cells->at[best], options->history, &heading) || heading.quantity != quantity) {
        heading.traits = quantity == LOG_TIME ? LOG_IS_VAGUE | LOG_MAY_BE_SERIAL : 0;
        heading.usual_unit = NULL;
        const char *suffix = strrchr(cells->at[best], '_');
        if (!*heading.unit_text && suffix && log_unit_find(quantity, suffix))
            STRING_COPY(heading.unit_text, suffix + 1);
    }
    heading.quantity = quantity;
    add_column(header, cells, best, &heading)->is_named = true;
}

static bool is_named(const struct log_options *options, enum log_quantity quantity)
{
    return *options->columns[quantity] && strcasecmp(options->columns[quantity], "none") != 0;
}

static bool is_taken(const struct log_header *header, int place)
{
    for (int i = 0; i < header->count && header->columns[i].is_named; i++) {
        if (header->columns[i].place == place)
            return true;
    }
    return false;
}

/* False if, from this maker, the column is not what its name suggests. */
static bool suit_to_maker(struct log_heading *heading, const char *name, const struct log_maker *maker)
{
    if (heading->traits & LOG_IS_VAGUE && maker->time_is_of_step)
        heading->quantity = LOG_STEP_TIME;
    if ((heading->quantity == LOG_DISTANCE || heading->quantity == LOG_ODOMETER) && maker->kind == LOG_FROM_VEHICLE)
        heading->usual_unit = "m";
    /* Our own names come before any other that a file may have beside them. */
    if (log_key_is_in(log_key_of(name).text, "times currenta voltagev") && maker->kind == LOG_FROM_US)
        heading->rank = -1;
    /* "Voltage (max)" and "Current (set)" give way to a column with a true unit. */
    if ((heading->quantity == LOG_CURRENT || heading->quantity == LOG_VOLTAGE) && *heading->unit_text &&
        !log_unit_find(heading->quantity, heading->unit_text))
        heading->rank += LOG_CELLS_MAX;
    /* WheelLog's temp2 is the motor's. */
    return !(heading->quantity == LOG_TEMP && heading->number >= 0 && maker->kind == LOG_FROM_VEHICLE);
}

void log_header_parse(struct log_header *header, const struct log_cells *cells, const struct log_options *options,
                      bool is_nested)
{
    header->maker = maker_of(cells, is_nested);
    header->width = cells->count;
    header->count = 0;
    for (enum log_quantity quantity = 0; quantity < LOG_QUANTITIES; quantity++) {
        if (is_named(options, quantity))
            add_named(header, cells, quantity, options);
    }
    for (int place = 0; place < cells->count && header->count < LOG_COLUMNS_MAX; place++) {
        struct log_heading heading;
        if (!log_heading_parse(cells->at[place], options->history, &heading) || is_taken(header, place))
            continue;
        if (suit_to_maker(&heading, cells->at[place], header->maker) && !*options->columns[heading.quantity])
            add_column(header, cells, place, &heading);
    }
}

struct log_column *log_header_best(struct log_header *header, enum log_quantity quantity)
{
    struct log_column *best = NULL;
    for (struct log_column *column = header->columns; column < header->columns + header->count; column++) {
        if (column->heading.quantity == quantity && (!best || column->heading.rank < best->heading.rank))
            best = column;
    }
    return best;
}

struct log_column *log_header_time(struct log_header *header)
{
    struct log_column *best = NULL;
    for (enum log_quantity quantity = LOG_TIME; quantity <= LOG_DATE; quantity++) {
        struct log_column *column = log_header_best(header, quantity);
        if (column && (!best || (column->is_named && !best->is_named && quantity == LOG_STEP_TIME)))
            best = column;
    }
    return best;
}

bool log_is_needed(const struct log_options *options, enum log_quantity quantity)
{
    if (options->history)
        return false;
    return options->ride ? quantity == LOG_SPEED : quantity == LOG_CURRENT || quantity == LOG_VOLTAGE;
}

bool log_is_essential(const struct log_options *options, enum log_quantity quantity)
{
    return options->history ? quantity == LOG_CURRENT || quantity == LOG_VOLTAGE || quantity == LOG_SOC
                            : log_is_needed(options, quantity);
}

enum log_quantity log_header_missing(struct log_header *header, const struct log_options *options)
{
    for (enum log_quantity quantity = 0; quantity < LOG_QUANTITIES; quantity++) {
        if ((is_named(options, quantity) || log_is_needed(options, quantity)) && !log_header_best(header, quantity))
            return quantity;
    }
    if (options->history && !log_header_best(header, LOG_CURRENT) && !log_header_best(header, LOG_VOLTAGE) &&
        !log_header_best(header, LOG_SOC))
        return LOG_SOC;
    return log_header_time(header) ? LOG_QUANTITIES : LOG_TIME;
}
