#include "agent/sim/experiments/route.h"

#include "agent/sim/scooter.h"
#include "common/base/memory.h"

#include <math.h>
#include <stdlib.h>

#define LONGEST_GAP_S 60.0
#define FASTEST_KMH 200.0f
#define SHORTEST_M 100.0f
#define SLOWEST_MEAN_KMH 2.0
#define SLOPE_SPAN_M 75.0f /* either way: satellite altitude is too rough for less */
#define STEEPEST 0.08f

struct fix {
    double time_s; /* from the start, with gaps shortened */
    float speed_kmh, altitude_m;
};

static void add_seconds(struct route *route, const struct fix *from, const struct fix *to, bool is_gap)
{
    for (; route->count < to->time_s; route->count++) {
        float share = (float)((route->count - from->time_s) / (to->time_s - from->time_s));
        struct route_point *point = &route->points[route->count];
        point->speed_kmh = is_gap ? 0 : from->speed_kmh + share * (to->speed_kmh - from->speed_kmh);
        point->altitude_m = from->altitude_m + share * (to->altitude_m - from->altitude_m);
        point->distance_m = (route->count > 0 ? point[-1].distance_m : 0) + point->speed_kmh / (float)KMH_PER_M_S;
    }
}

static bool read_points(struct log_reader *reader, const char *path, struct route *route, struct error *err)
{
    struct fix last = {.altitude_m = NAN};
    double last_row_s = NAN;
    struct log_row row;
    enum log_result result;
    while ((result = log_reader_next(reader, &row, err)) == LOG_ROW) {
        if (isnan(row.reading.speed_kmh))
            continue;
        if (fabsf(row.reading.speed_kmh) > FASTEST_KMH)
            return error_set(err, "%s:%zu: %g km/h is too fast for a scooter", path, row.line, row.reading.speed_kmh);

        double step_s = isnan(last_row_s) ? 0 : row.time_s - last_row_s;
        struct fix fix = {last.time_s + fmin(step_s, LONGEST_GAP_S), fabsf(row.reading.speed_kmh),
                          isnan(row.altitude_m) ? last.altitude_m : row.altitude_m};
        if (fix.time_s > ROUTE_MAX_S)
            return error_set(err, "%s:%zu: a ride may last at most %d hours", path, row.line, ROUTE_MAX_S / 3600);
        add_seconds(route, &last, &fix, step_s > LONGEST_GAP_S);
        last = fix;
        last_row_s = row.time_s;
    }
    return result == LOG_END;
}

static void find_slopes(struct route *route)
{
    const struct route_point *behind = route->points, *ahead = route->points, *last = &route->points[route->count - 1];
    for (struct route_point *point = route->points; point <= last; point++) {
        while (behind->distance_m < point->distance_m - SLOPE_SPAN_M)
            behind++;
        while (ahead < last && ahead->distance_m < point->distance_m + SLOPE_SPAN_M)
            ahead++;
        float slope = (ahead->altitude_m - behind->altitude_m) / (ahead->distance_m - behind->distance_m);
        point->slope = isfinite(slope) ? fminf(fmaxf(slope, -STEEPEST), STEEPEST) : 0;
    }
}

bool route_read(const char *path, const struct log_options *options, struct route *route, struct error *err)
{
    struct log_options as_ride = *options;
    as_ride.ride = true;
    struct log_reader *reader = log_reader_open(path, &as_ride, err);
    if (!reader)
        return false;
    route->points = memory_new(ROUTE_MAX_S, sizeof *route->points);
    bool read = read_points(reader, path, route, err);
    log_reader_close(reader);
    if (!read)
        return false;

    float length_m = route->count > 0 ? route->points[route->count - 1].distance_m : 0;
    if (length_m < SHORTEST_M || length_m * KMH_PER_M_S < SLOWEST_MEAN_KMH * route->count)
        return error_set(err, "%s: covers %.0f m in %d s; a ride must cover %g m, at %g km/h or more on average", path,
                         length_m, route->count, SHORTEST_M, SLOWEST_MEAN_KMH);
    route->points = memory_resize(route->points, (size_t)route->count, sizeof *route->points);
    find_slopes(route);
    return true;
}

void route_free(struct route *route)
{
    free(route->points);
    *route = (struct route){0};
}
