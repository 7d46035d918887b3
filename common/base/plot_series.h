/* The points of one line of a chart, in fixed memory however many are added. */
#pragma once

enum {
    PLOT_POINTS_MAX = 2048
};

struct plot_point {
    double x, y;
};

/* Starts zeroed. It takes 32 KiB, so keep more than a few off the stack. */
struct plot_series {
    struct plot_point points[PLOT_POINTS_MAX];
    int count;
};

/* Points are joined in the order given, and x may go either way. A y that is not finite breaks the line. A series that
 * is full thins itself. */
void plot_series_add(struct plot_series *series, double x, double y);

/* Keeps the two ends and, for about each two pixels of a chart's width, the lowest point, the highest and one break. */
void plot_series_thin(struct plot_series *series);
