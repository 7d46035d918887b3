#include "common/logs/log_readings.h"

#include "common/logs/log_number.h"

#include <math.h>

#define RIDING_KMH 10

/* In our units. Outside these a value is a logger's way to say that it has none: -2500 C, 65535 V. */
static const struct {
    double min, max;
} possible[LOG_QUANTITIES] = {
    [LOG_CURRENT] = {-5000, 5000}, [LOG_VOLTAGE] = {-10, 1500},  [LOG_TEMP] = {-70, 200},
    [LOG_REF] = {-1e7, 1e7},       [LOG_SPEED] = {-500, 500},    [LOG_DISTANCE] = {-1e7, 1e7},
    [LOG_ALTITUDE] = {-500, 9000}, [LOG_LAT] = {-90, 90},        [LOG_LON] = {-180, 180},
    [LOG_BANK_V] = {-10, 60},      [LOG_BANK_TEMP] = {-70, 200}, [LOG_IMPEDANCE] = {-1e12, 1e12},
    [LOG_CONTROLLERS] = {0, 255},  [LOG_SOC] = {0, 100},         [LOG_ODOMETER] = {0, 1e7},
};

static bool is_possible(enum log_quantity quantity, double value)
{
    return value >= possible[quantity].min && value <= possible[quantity].max;
}

static const char *unit_flag(const struct log_table *table, enum log_quantity quantity)
{
    return table->options.units[quantity];
}

void log_readings_assign_units(struct log_table *table)
{
    for (int i = 0; i < table->header.count; i++) {
        struct log_column *column = &table->header.columns[i];
        const struct log_heading *heading = &column->heading;
        const char *given = unit_flag(table, heading->quantity);
        const char *implied = heading->usual_unit ? heading->usual_unit : "";
        column->unit = log_unit_find(heading->quantity, *given                ? given
                                                        : *heading->unit_text ? heading->unit_text
                                                                              : implied);
    }
}

/* False if the cell is neither a number, perhaps with a unit of its own, nor a way to say that there is none. */
static bool parse(const struct log_table *table, const struct log_column *column, double *written, double *value)
{
    const char *cell = log_table_cell(table, column);
    struct log_number number;
    *written = *value = NAN;
    if (!log_number_parse(cell, table->decimal, &number))
        return log_cell_is_absent(cell);
    enum log_quantity quantity = column->heading.quantity;
    const struct log_unit *unit = column->unit ? column->unit : log_unit_usual(quantity);
    if (*number.rest)
        unit = log_unit_find(quantity, number.rest);
    else
        *written = number.value;
    if (unit)
        *value = number.value * unit->scale + unit->offset;
    return unit != NULL;
}

void log_readings_survey(struct log_table *table, struct log_column_survey *surveys)
{
    for (int i = 0; i < table->header.count; i++) {
        struct log_column *column = &table->header.columns[i];
        enum log_quantity quantity = column->heading.quantity;
        if (column->heading.traits & LOG_UNIT_BESIDE && !column->unit)
            column->unit = log_unit_find(quantity, log_cell(&table->cells, column->place + 1));
        double written, value;
        if (quantity < LOG_CURRENT || log_is_id(quantity) || !parse(table, column, &written, &value) || isnan(value))
            continue;
        struct log_column_survey *survey = &surveys[i];
        survey->numbers++;
        survey->thousands += fabs(written) > possible[LOG_VOLTAGE].max;
        survey->possible += is_possible(quantity, value);
        survey->nonzero += is_possible(quantity, value) && written != 0;
        survey->fractional += written > 0 && written < 1;
        survey->max = fmax(survey->max, value);
    }
}

/* The degree sign seldom survives an export, so no unit counts as strange where degrees are due. */
static bool has_strange_unit(const struct log_column *column)
{
    enum log_quantity quantity = column->heading.quantity;
    bool is_in_degrees =
        quantity == LOG_TEMP || quantity == LOG_BANK_TEMP || quantity == LOG_LAT || quantity == LOG_LON;
    return *column->heading.unit_text && !column->unit && !is_in_degrees;
}

/* Whether a column has real readings. Makers fill a column that has no sensor with zeros. */
static bool is_live(const struct log_table *table, const struct log_column *column,
                    const struct log_column_survey *survey)
{
    enum log_quantity quantity = column->heading.quantity;
    if (column->is_named)
        return true;
    if (has_strange_unit(column) || (column->heading.traits & LOG_UNIT_BESIDE && !column->unit))
        return false;
    if (table->header.maker->kind == LOG_FROM_US)
        return true;
    if (quantity == LOG_CURRENT || quantity == LOG_VOLTAGE || quantity == LOG_SPEED || quantity == LOG_DISTANCE ||
        quantity == LOG_SOC || quantity == LOG_ODOMETER ||
        (table->options.history && (quantity == LOG_LAT || quantity == LOG_LON)))
        return survey->numbers > 0;
    if (quantity == LOG_TEMP && table->header.maker->kind == LOG_FROM_UNKNOWN)
        return survey->possible > 0;
    return survey->nonzero > 0;
}

static struct log_column *choose(struct log_table *table, const struct log_column_survey *surveys,
                                 enum log_quantity quantity)
{
    struct log_header *header = &table->header;
    const struct log_column *controllers = log_header_best(header, LOG_CONTROLLERS);
    bool wants_total = controllers && surveys[controllers - header->columns].max > 1;
    struct log_column *best = NULL;
    for (int i = 0; i < header->count; i++) {
        struct log_column *column = &header->columns[i];
        if (column->heading.quantity != quantity || !is_live(table, column, &surveys[i]))
            continue;
        if (wants_total && column->heading.traits & LOG_IS_TOTAL)
            return column;
        if (!best || column->heading.rank < best->heading.rank)
            best = column;
    }
    return best;
}

static bool fail_unit(const struct log_table *table, const struct log_column *column, const char *cause,
                      struct error *err)
{
    enum log_quantity quantity = column->heading.quantity;
    return log_fail(table, table->header_line, err, "'%s' %s; give --unit %s=UNIT (%s)", column->name, cause,
                    log_quantity_names[quantity], log_unit_choices(quantity).text);
}

static bool settle_unit(struct log_table *table, struct log_column *column, const struct log_column_survey *survey,
                        struct error *err)
{
    enum log_quantity quantity = column->heading.quantity;
    bool is_stated = *column->heading.unit_text || *unit_flag(table, quantity);

    bool is_voltage = quantity == LOG_VOLTAGE || quantity == LOG_BANK_V;
    if (has_strange_unit(column))
        return fail_unit(table, column, "has a unit that is not known", err);
    /* Maccor heads millivolts "Volts" too. */
    if (!is_stated && is_voltage && 2 * survey->thousands > survey->numbers) {
        column->unit = log_unit_find(quantity, "mV");
        return true;
    }
    if (quantity == LOG_SOC && !*unit_flag(table, quantity) && survey->max <= 1 && survey->fractional > 0)
        column->unit = log_unit_find(quantity, "fraction");
    if (!column->unit && quantity == LOG_CURRENT && 100 * survey->thousands > survey->numbers)
        return fail_unit(table, column, "has no unit, and values too large for amperes", err);
    if (log_is_needed(&table->options, quantity) && survey->numbers == 0)
        return log_fail(table, table->header_line, err, "'%s' holds no numbers; name another with --column %s=NAME",
                        column->name, log_quantity_names[quantity]);
    if (log_is_essential(&table->options, quantity) && 2 * survey->possible < survey->numbers)
        return fail_unit(table, column, "holds values that are impossible in its unit", err);
    return true;
}

static bool check_duplicates(struct log_table *table, const struct log_column *chosen, struct error *err)
{
    const struct log_header *header = &table->header;
    enum log_quantity quantity = chosen->heading.quantity;
    if (!log_is_essential(&table->options, quantity) || header->maker->kind == LOG_FROM_CYCLER)
        return true;
    for (const struct log_column *other = chosen + 1; other < header->columns + header->count; other++) {
        if (other->heading.quantity == quantity && other->heading.rank == chosen->heading.rank)
            return log_fail(table, table->header_line, err,
                            "both '%s' and '%s' may be the %s; choose with --column %s=%d or %d", chosen->name,
                            other->name, log_quantity_names[quantity], log_quantity_names[quantity], chosen->place + 1,
                            other->place + 1);
    }
    return true;
}

static bool settle_banks(struct log_readings *readings, struct log_table *table,
                         const struct log_column_survey *surveys, struct error *err)
{
    struct log_header *header = &table->header;
    int first_number = 1;
    for (int i = 0; i < header->count; i++) {
        if (log_is_per_bank(header->columns[i].heading.quantity) && header->columns[i].heading.number == 0)
            first_number = 0;
    }
    for (int i = 0; i < header->count; i++) {
        struct log_column *column = &header->columns[i];
        enum log_quantity quantity = column->heading.quantity;
        if (!log_is_per_bank(quantity) || (!is_live(table, column, &surveys[i]) && surveys[i].thousands == 0))
            continue;
        int bank = column->heading.number - first_number;
        if (bank >= BANKS_MAX)
            return log_fail(table, table->header_line, err,
                            "'%s' is beyond the %d banks of a pack; give --column %s=none", column->name, BANKS_MAX,
                            log_quantity_names[quantity]);
        if (!settle_unit(table, column, &surveys[i], err))
            return false;
        readings->of[quantity] = (quantity == LOG_BANK_V ? readings->bank_v : readings->bank_temp)[bank] = column;
        if (bank >= readings->bank_count)
            readings->bank_count = bank + 1;
    }
    return true;
}

/* In a fleet's history the first rows may all be of a vehicle that lacks what others have. */
static struct log_column *choose_without_readings(struct log_table *table, const struct log_column_survey *surveys,
                                                  enum log_quantity quantity)
{
    struct log_column *column = log_header_best(&table->header, quantity);
    if (!column || log_is_needed(&table->options, quantity))
        return column;
    if (!table->options.history || column->heading.traits & LOG_UNIT_BESIDE)
        return NULL;
    if (has_strange_unit(column))
        return log_is_essential(&table->options, quantity) ? column : NULL;
    return surveys[column - table->header.columns].numbers == 0 ? column : NULL;
}

/* A box with no current sensor may fill the column with zeros. */
static void drop_dead_current(struct log_readings *readings, const struct log_column_survey *surveys)
{
    const struct log_table *table = readings->table;
    const struct log_column *current = readings->of[LOG_CURRENT], *speed = readings->of[LOG_SPEED];
    if (!current || current->is_named || !speed)
        return;
    const struct log_column_survey *of_current = &surveys[current - table->header.columns];
    if (of_current->numbers == 0 || of_current->nonzero > 0 || surveys[speed - table->header.columns].max < RIDING_KMH)
        return;
    log_note(table, table->header_line, "left out '%s', which is 0 even while riding", current->name);
    readings->of[LOG_CURRENT] = NULL;
}

bool log_readings_settle(struct log_readings *readings, struct log_table *table,
                         const struct log_column_survey *surveys, size_t row_count, struct error *err)
{
    struct log_header *header = &table->header;
    const struct log_column *impedance = log_header_best(header, LOG_IMPEDANCE);
    if (impedance && 10 * surveys[impedance - header->columns].nonzero > 9 * row_count)
        return log_fail(table, table->header_line, err, LOG_SWEEP_ERROR);

    *readings = (struct log_readings){.table = table, .first_distance_km = NAN};
    for (enum log_quantity quantity = LOG_CURRENT; quantity <= LOG_ODOMETER; quantity++) {
        if (log_is_per_bank(quantity))
            continue;
        struct log_column *column = choose(table, surveys, quantity);
        if (!column)
            column = choose_without_readings(table, surveys, quantity);
        if (column && !(check_duplicates(table, column, err) &&
                        settle_unit(table, column, &surveys[column - header->columns], err)))
            return false;
        readings->of[quantity] = column;
    }
    for (enum log_quantity quantity = LOG_VEHICLE; quantity <= LOG_PACK; quantity++)
        readings->of[quantity] = log_header_best(header, quantity);
    if (table->options.history)
        drop_dead_current(readings, surveys);
    const struct log_column *current = readings->of[LOG_CURRENT], *voltage = readings->of[LOG_VOLTAGE];
    if (current && !current->unit && voltage && voltage->unit && voltage->unit->scale < 1)
        return fail_unit(table, current, "has no unit, and may be milliamperes as the voltage is in millivolts", err);
    return settle_banks(readings, table, surveys, err);
}

static bool read_value(struct log_readings *readings, const struct log_column *column, double *value, struct error *err)
{
    const struct log_table *table = readings->table;
    double written;
    *value = NAN;
    if (!column)
        return true;
    bool is_read = parse(table, column, &written, value);
    if (!is_read && table->options.history)
        log_tally_add(&readings->unreadable, table);
    else if (!is_read)
        return log_fail(table, table->line.number, err, "'%.40s' under '%s' is not a number",
                        log_table_cell(table, column), column->name);
    enum log_quantity quantity = column->heading.quantity;
    bool is_silent = *value == 0 && (quantity == LOG_VOLTAGE || quantity == LOG_BANK_V) &&
                     table->header.maker->kind == LOG_FROM_VEHICLE;
    if (isnan(*value) && log_is_needed(&table->options, quantity)) {
        log_tally_add(&readings->missing, table);
    } else if (is_silent || (!isnan(*value) && !is_possible(quantity, *value))) {
        log_tally_add(&readings->impossible, table);
        *value = NAN;
    }
    return true;
}

static void read_motion(struct log_readings *readings, const double *values, struct log_row *row)
{
    bool is_vehicle = readings->table->header.maker->kind == LOG_FROM_VEHICLE;
    double speed_kmh = values[LOG_SPEED];
    row->reading.speed_kmh = is_vehicle || speed_kmh >= 0 ? (float)fabs(speed_kmh) : NAN;

    /* A receiver with no fix gives zeros. */
    bool has_fix = !isnan(values[LOG_LAT] + values[LOG_LON]) && (values[LOG_LAT] != 0 || values[LOG_LON] != 0);
    row->lat = has_fix ? values[LOG_LAT] : NAN;
    row->lon = has_fix ? values[LOG_LON] : NAN;
    row->altitude_m = is_vehicle && !has_fix && values[LOG_ALTITUDE] == 0 ? NAN : (float)values[LOG_ALTITUDE];

    if (isnan(readings->first_distance_km))
        readings->first_distance_km = is_vehicle ? values[LOG_DISTANCE] : 0;
    row->distance_km = (float)(values[LOG_DISTANCE] - readings->first_distance_km);
}

/* A box gives zeros for a battery that is asleep or taken out. */
static void drop_sleeping_zeros(struct log_readings *readings, double *values)
{
    static const enum log_quantity of_battery[] = {LOG_CURRENT, LOG_VOLTAGE, LOG_TEMP, LOG_SOC};
    log_tally_add(&readings->impossible, readings->table);
    for (size_t i = 0; i < COUNT_OF(of_battery); i++) {
        if (values[of_battery[i]] == 0)
            values[of_battery[i]] = NAN;
    }
}

static const char *read_id(const struct log_readings *readings, enum log_quantity quantity)
{
    const char *cell = log_table_cell(readings->table, readings->of[quantity]);
    return *cell && log_cell_is_absent(cell) ? "" : cell;
}

bool log_readings_read(struct log_readings *readings, struct log_row *row, struct error *err)
{
    double values[LOG_QUANTITIES];
    for (enum log_quantity quantity = LOG_CURRENT; quantity <= LOG_ODOMETER; quantity++) {
        if (!log_is_per_bank(quantity) && !read_value(readings, readings->of[quantity], &values[quantity], err))
            return false;
    }
    if (readings->table->options.history && values[LOG_VOLTAGE] == 0)
        drop_sleeping_zeros(readings, values);
    pack_reading_clear(&row->reading);
    for (int bank = 0; bank < readings->bank_count; bank++) {
        if (!read_value(readings, readings->bank_v[bank], &values[LOG_BANK_V], err) ||
            !read_value(readings, readings->bank_temp[bank], &values[LOG_BANK_TEMP], err))
            return false;
        row->reading.bank_v[bank] = (float)values[LOG_BANK_V];
        row->reading.bank_temp_c[bank] = (float)values[LOG_BANK_TEMP];
    }
    row->reading.current_a = (float)values[LOG_CURRENT];
    row->reading.voltage_v = (float)values[LOG_VOLTAGE];
    row->temp_c = (float)values[LOG_TEMP];
    if (isnan(row->temp_c))
        row->temp_c = spread_of(row->reading.bank_temp_c, readings->bank_count).mean;
    row->ref_ah = values[LOG_REF];
    row->soc_pct = (float)values[LOG_SOC];
    row->odometer_km = (float)values[LOG_ODOMETER];
    row->vehicle_id = read_id(readings, LOG_VEHICLE);
    row->device_id = read_id(readings, LOG_DEVICE);
    row->pack_id = read_id(readings, LOG_PACK);
    row->line = readings->table->line.number;
    read_motion(readings, values, row);
    return true;
}
