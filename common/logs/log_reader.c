#include "common/logs/log_reader.h"

#include "common/base/memory.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    TIME,
    CURRENT,
    VOLTAGE,
    TEMP,
    REF,
    SPEED,
    LAT,
    LON,
    ALTITUDE,
    DISTANCE,
    BANK_V,
    BANK_TEMP = BANK_V + BANKS_MOST,
    SLOTS = BANK_TEMP + BANKS_MOST,
    COLUMNS_MOST = 256,
};

static const char *const names[] = {"time_s", "current_a", "voltage_v",  "temp_c",      "ref_ah", "speed_kmh",
                                    "lat",    "lon",       "altitude_m", "distance_km", NULL};

struct log_reader {
    FILE *file;
    char path[PATH_SIZE], text[8192];
    size_t line;
    int slots[COLUMNS_MOST], column_count, bank_count;
    double time_s;
};

void log_flags_init(struct log_flags *flags, struct log_options *options)
{
    *flags = (struct log_flags){{{"quiet", "", "do not say what was assumed", SETTING_FLAG(options->quiet)}}};
}

static char *next_line(struct log_reader *reader)
{
    while (fgets(reader->text, sizeof reader->text, reader->file)) {
        reader->line++;
        reader->text[strcspn(reader->text, "\r\n")] = '\0';
        if (reader->text[0])
            return reader->text;
    }
    return NULL;
}

static int slot_of(struct log_reader *reader, const char *name)
{
    char *rest;
    long bank = strncmp(name, "bank", 4) == 0 ? strtol(name + 4, &rest, 10) : 0;
    if (bank < 1 || bank > BANKS_MOST)
        return string_index(names, name);
    if (bank > reader->bank_count)
        reader->bank_count = (int)bank;
    return (strcmp(rest, "_v") == 0 ? BANK_V : BANK_TEMP) + (int)bank - 1;
}

struct log_reader *log_reader_open(const char *path, const struct log_options *options, struct error *err)
{
    FILE *file = fopen(strcmp(path, "-") == 0 ? "/dev/stdin" : path, "r");
    if (!file) {
        error_set_errno(err, "cannot read %s", path);
        return NULL;
    }
    struct log_reader *reader = memory_new(1, sizeof *reader);
    reader->file = file;
    reader->time_s = -INFINITY;
    STRING_COPY(reader->path, path);
    bool has[SLOTS] = {0};
    for (char *rest = next_line(reader); rest && reader->column_count < COLUMNS_MOST;) {
        int slot = reader->slots[reader->column_count++] = slot_of(reader, strsep(&rest, ","));
        if (slot >= 0)
            has[slot] = true;
    }
    bool ride = options && options->ride;
    if (has[TIME] && (ride ? has[SPEED] : has[CURRENT] && has[VOLTAGE]))
        return reader;
    error_set(err, "%s:1: needs the columns %s", path,
              ride ? "time_s and speed_kmh" : "time_s, current_a and voltage_v");
    log_reader_close(reader);
    return NULL;
}

enum log_result log_reader_next(struct log_reader *reader, struct log_row *row, struct error *err)
{
    char *rest = next_line(reader);
    if (!rest)
        return LOG_END;
    double values[SLOTS];
    for (int slot = 0; slot < SLOTS; slot++)
        values[slot] = NAN;
    for (int column = 0; rest && column < reader->column_count; column++) {
        const char *cell = strsep(&rest, ",");
        if (*cell && reader->slots[column] >= 0 && !string_to_number(cell, &values[reader->slots[column]])) {
            error_set(err, "%s:%zu: '%s' is not a number", reader->path, reader->line, cell);
            return LOG_FAILED;
        }
    }
    if (!(values[TIME] >= reader->time_s)) {
        error_set(err, "%s:%zu: the time is missing or goes back", reader->path, reader->line);
        return LOG_FAILED;
    }
    reader->time_s = values[TIME];
    *row = (struct log_row){.time_s = values[TIME],
                            .temp_c = (float)values[TEMP],
                            .ref_ah = values[REF],
                            .lat = values[LAT],
                            .lon = values[LON],
                            .altitude_m = (float)values[ALTITUDE],
                            .distance_km = (float)values[DISTANCE],
                            .line = reader->line};
    row->reading.current_a = (float)values[CURRENT];
    row->reading.voltage_v = (float)values[VOLTAGE];
    row->reading.speed_kmh = values[SPEED] >= 0 ? (float)values[SPEED] : NAN;
    for (int bank = 0; bank < BANKS_MOST; bank++) {
        row->reading.bank_v[bank] = (float)values[BANK_V + bank];
        row->reading.bank_temp_c[bank] = (float)values[BANK_TEMP + bank];
    }
    if (isnan(row->temp_c))
        row->temp_c = spread_of(row->reading.bank_temp_c, reader->bank_count).mean;
    return LOG_ROW;
}

int log_reader_bank_count(const struct log_reader *reader)
{
    return reader->bank_count;
}

void log_reader_close(struct log_reader *reader)
{
    if (reader)
        fclose(reader->file);
    free(reader);
}
