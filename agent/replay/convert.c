#include "agent/replay/convert.h"

#include "common/logs/log_reader.h"

#include <math.h>
#include <stdio.h>

enum {
    TIME_DECIMALS = 6,
    DEGREE_DECIMALS = 8,
    DECIMALS_MAX = 9,
    FLUSH_BYTES = 32 << 10,
};

/* The columns that are printed only if the log has them. */
static const struct {
    enum log_quantity quantity;
    const char *name;
} extras[] = {
    {LOG_REF, "ref_ah"},          {LOG_SPEED, "speed_kmh"}, {LOG_DISTANCE, "distance_km"},
    {LOG_ALTITUDE, "altitude_m"}, {LOG_LAT, "lat"},         {LOG_LON, "lon"},
};

static int banks_with(const struct log_reader *reader, enum log_quantity quantity)
{
    return log_reader_has(reader, quantity) ? log_reader_bank_count(reader) : 0;
}

static void add_header(struct text *out, const struct log_reader *reader)
{
    text_add(out, "time_s,current_a,voltage_v,temp_c");
    for (size_t i = 0; i < COUNT_OF(extras); i++) {
        if (log_reader_has(reader, extras[i].quantity))
            text_printf(out, ",%s", extras[i].name);
    }
    for (int bank = 1; bank <= banks_with(reader, LOG_BANK_V); bank++)
        text_printf(out, ",bank%d_v", bank);
    for (int bank = 1; bank <= banks_with(reader, LOG_BANK_TEMP); bank++)
        text_printf(out, ",bank%d_temp_c", bank);
    text_add(out, "\n");
}

static void add_rounded(struct text *out, double value, int decimals)
{
    text_add(out, ",");
    text_add_number(out, value, decimals);
}

/* With the fewest decimals that read back as the same float. */
static void add_exact(struct text *out, float value)
{
    double scale = 1;
    for (int decimals = 0; decimals <= DECIMALS_MAX; decimals++, scale *= 10) {
        if (isnan(value) || (float)(round(value * scale) / scale) == value) {
            add_rounded(out, value, decimals);
            return;
        }
    }
    text_printf(out, ",%.9g", value);
}

static void add_row(struct text *out, const struct log_reader *reader, const struct log_row *row)
{
    text_add_number(out, row->time_s, TIME_DECIMALS);
    add_exact(out, row->reading.current_a);
    add_exact(out, row->reading.voltage_v);
    add_exact(out, row->temp_c);
    if (log_reader_has(reader, LOG_REF))
        add_rounded(out, row->ref_ah, DECIMALS_MAX);
    if (log_reader_has(reader, LOG_SPEED))
        add_exact(out, row->reading.speed_kmh);
    if (log_reader_has(reader, LOG_DISTANCE))
        add_exact(out, row->distance_km);
    if (log_reader_has(reader, LOG_ALTITUDE))
        add_exact(out, row->altitude_m);
    if (log_reader_has(reader, LOG_LAT))
        add_rounded(out, row->lat, DEGREE_DECIMALS);
    if (log_reader_has(reader, LOG_LON))
        add_rounded(out, row->lon, DEGREE_DECIMALS);
    for (int bank = 0; bank < banks_with(reader, LOG_BANK_V); bank++)
        add_exact(out, row->reading.bank_v[bank]);
    for (int bank = 0; bank < banks_with(reader, LOG_BANK_TEMP); bank++)
        add_exact(out, row->reading.bank_temp_c[bank]);
    text_add(out, "\n");
}

static bool flush(struct text *out, struct error *err)
{
    bool written = fwrite(out->data, 1, out->length, stdout) == out->length;
    text_clear(out);
    return written || error_set_errno(err, "cannot write the output");
}

static bool convert(struct log_reader *reader, struct error *err)
{
    AUTO_TEXT struct text out = {0};
    add_header(&out, reader);
    struct log_row row;
    enum log_result result;
    while ((result = log_reader_next(reader, &row, err)) == LOG_ROW) {
        add_row(&out, reader, &row);
        if (out.length >= FLUSH_BYTES && !flush(&out, err))
            return false;
    }
    return result == LOG_END && flush(&out, err);
}

int convert_command(struct invocation *call)
{
    struct log_options options = {0};
    struct log_flags log_flags;
    log_flags_init(&log_flags, &options);
    const struct setting flags[] = {
        {SETTINGS_FROM(log_flags.rows)},
        {"ride", "", "ask only for time and speed, not for current and voltage", SETTING_FLAG(options.ride)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;

    struct error err;
    struct log_reader *reader = log_reader_open(call->words[0], &options, &err);
    bool done = reader && convert(reader, &err);
    log_reader_close(reader);
    return done ? EXIT_DONE : command_failed(call, &err);
}
