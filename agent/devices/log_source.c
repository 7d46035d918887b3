#include "agent/devices/log_source.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/base/memory.h"

#include <math.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define LONGEST_LOG_S (5 * 366 * 86400.0)
#define VOLTAGE_SLACK 0.25

struct log_source {
    struct source source;
    struct log_reader *reader;
    struct playback playback;
    int series;
    double first_s;
    int64_t origin_utc_ms, reported_utc_ms;
    struct log_row row;
    bool has_row;
};

struct survey {
    size_t rows;
    double first_s, last_s;
    double mean_v;
    char identity[ID_SIZE];
};

static bool survey_rows(struct log_reader *reader, struct survey *survey, struct error *err)
{
    crypto_generichash_state hash;
    unsigned char digest[crypto_generichash_BYTES_MIN];
    crypto_generichash_init(&hash, NULL, 0, sizeof digest);

    struct log_row row;
    enum log_result result;
    size_t voltages = 0;
    while ((result = log_reader_next(reader, &row, err)) == LOG_ROW) {
        if (survey->rows++ == 0)
            survey->first_s = row.time_s;
        survey->last_s = row.time_s;
        if (!isnan(row.reading.voltage_v))
            survey->mean_v += (row.reading.voltage_v - survey->mean_v) / (double)++voltages;
        double values[] = {row.time_s, row.reading.current_a, row.reading.voltage_v};
        crypto_generichash_update(&hash, (const unsigned char *)values, sizeof values);
    }
    crypto_generichash_final(&hash, digest, sizeof digest);
    sodium_bin2hex(survey->identity, sizeof survey->identity, digest, sizeof digest);
    return result == LOG_END;
}

static bool check_survey(const struct survey *survey, int bank_count, const struct battery_type *type,
                         struct error *err)
{
    double min_v = type->cell.min_v * (double)type->series, max_v = type->cell.max_v * (double)type->series;
    if (survey->rows == 0)
        return error_set(err, "it has no rows");
    if (survey->last_s - survey->first_s > LONGEST_LOG_S)
        return error_set(err, "it spans more than five years; are its times in seconds?");
    if (bank_count > type->series)
        return error_set(err, "it has %d banks, but battery type %s has %d", bank_count, type->id, type->series);
    if (survey->mean_v > 0 &&
        (survey->mean_v < (1 - VOLTAGE_SLACK) * min_v || survey->mean_v > (1 + VOLTAGE_SLACK) * max_v))
        return error_set(err, "it averages %.1f V, but battery type %s runs from %.1f to %.1f V", survey->mean_v,
                         type->id, min_v, max_v);
    return true;
}

static bool survey_log(const char *path, const struct log_options *options, const struct battery_type *type,
                       struct survey *survey, struct error *err)
{
    struct stat file;
    if (strcmp(path, "-") == 0 || (stat(path, &file) == 0 && S_ISFIFO(file.st_mode)))
        return error_set(err, "%s: a log that is played is read twice, so it must be a file", path);
    struct log_reader *reader = log_reader_open(path, options, err);
    bool usable = reader && survey_rows(reader, survey, err) &&
                  (check_survey(survey, log_reader_bank_count(reader), type, err) || error_prefix(err, "%s", path));
    log_reader_close(reader);
    return usable;
}

static int64_t stamp_of(const struct log_source *log, double time_s)
{
    return log->origin_utc_ms + llround((time_s - log->first_s) * MS_PER_SECOND);
}

static void observe(const struct log_source *log, struct observation *observation)
{
    observation->input.monitor.reading = log_row_reading(&log->row, log->series);
    observation->lat = log->row.lat;
    observation->lon = log->row.lon;
    observation->odometer_km = log->row.distance_km;
}

static enum source_result poll_log(struct source *source, struct observation *observation, int64_t *wait_ms,
                                   struct error *err)
{
    struct log_source *log = (struct log_source *)source;
    while (!log->has_row) {
        enum log_result result = log_reader_next(log->reader, &log->row, err);
        if (result != LOG_ROW)
            return result == LOG_END ? SOURCE_ENDED : SOURCE_FAILED;
        log->has_row = stamp_of(log, log->row.time_s) > log->reported_utc_ms;
    }
    *wait_ms = playback_wait_ms(&log->playback, stamp_of(log, log->row.time_s), observation);
    if (*wait_ms > 0)
        return SOURCE_WAITING;
    observe(log, observation);
    log->has_row = false;
    return SOURCE_OBSERVED;
}

static void close_log(struct source *source)
{
    struct log_source *log = (struct log_source *)source;
    log_reader_close(log->reader);
    free(log);
}

struct source *log_source_open(const char *path, const struct log_options *options, const struct battery_type *type,
                               float speed, struct playback_mark *mark, struct error *err)
{
    struct survey survey = {0};
    struct log_options quiet = *options;
    quiet.quiet = true;
    struct log_reader *reader =
        survey_log(path, options, type, &survey, err) ? log_reader_open(path, &quiet, err) : NULL;
    if (!reader)
        return NULL;

    if (strcmp(mark->identity, survey.identity) == 0) {
        log_info("%s: going on from %.0f s, where the last run stopped", path,
                 (double)(mark->reported_utc_ms - mark->origin_utc_ms) / MS_PER_SECOND);
    } else {
        STRING_COPY(mark->identity, survey.identity);
        mark->origin_utc_ms = clock_utc_ms() - llround((survey.last_s - survey.first_s) * MS_PER_SECOND);
        mark->reported_utc_ms = mark->origin_utc_ms - 1;
    }

    struct log_source *log = memory_new(1, sizeof *log);
    *log = (struct log_source){
        .source = {.poll = poll_log, .close = close_log, .is_presampled = true, .can_wait = true},
        .reader = reader,
        .series = type->series,
        .first_s = survey.first_s,
        .origin_utc_ms = mark->origin_utc_ms,
        .reported_utc_ms = mark->reported_utc_ms,
    };
    playback_begin(&log->playback, mark->reported_utc_ms, speed);
    return &log->source;
}
