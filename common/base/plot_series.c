#include "common/base/plot_series.h"

#include <math.h>
#include <stdbool.h>

enum {
    SLICES = 400
};

/* Moves what is worth keeping of the points from `start` up to `end` down to `kept`. Returns the new `kept`. */
static int keep_extremes(struct plot_point *points, int start, int end, int kept)
{
    int lowest = -1, highest = -1, gap = -1;
    for (int i = start; i < end; i++) {
        if (isnan(points[i].y)) {
            gap = i;
            continue;
        }
        if (lowest < 0 || points[i].y < points[lowest].y)
            lowest = i;
        if (highest < 0 || points[i].y >= points[highest].y)
            highest = i;
    }
    for (int i = start; i < end; i++) {
        /* A break with values on both sides of it in one slice is too narrow to see. */
        if (i == lowest || i == highest || (i == gap && i == end - 1))
            points[kept++] = points[i];
    }
    return kept;
}

/* Slices are equal in the distance that x travels, not in points, so a sparse stretch keeps its shape. */
void plot_series_thin(struct plot_series *series)
{
    struct plot_point *points = series->points;
    int last = series->count - 1;
    if (last < 2 * SLICES)
        return;
    double total = 0;
    for (int i = 1; i <= last; i++)
        total += fabs(points[i].x - points[i - 1].x);

    int kept = 1, start = 1, slice = 0;
    double travelled = 0;
    for (int i = 1; i < last; i++) {
        travelled += fabs(points[i + 1].x - points[i].x);
        double reached = SLICES * travelled / total;
        if (reached >= slice + 1 || i + 1 == last) {
            kept = keep_extremes(points, start, i + 1, kept);
            start = i + 1;
            slice = reached < SLICES ? (int)reached : SLICES;
        }
    }
    points[kept] = points[last];
    series->count = kept + 1;
}

void plot_series_add(struct plot_series *series, double x, double y)
{
    bool is_broken = series->count == 0 || isnan(series->points[series->count - 1].y);
    if (!isfinite(x) || (!isfinite(y) && is_broken))
        return;
    if (series->count == PLOT_POINTS_MAX)
        plot_series_thin(series);
    series->points[series->count++] = (struct plot_point){x, isfinite(y) ? y : NAN};
}
