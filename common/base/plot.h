/* Line charts as SVG that stands alone as a file or goes straight into a page, where it takes the width that it has.
 *
 *     struct plot plot = {
 *         .title = "Voltage",
 *         .x = {.label = "Time, min"},
 *         .y = {.label = "Voltage, V"},
 *         .lines = {{"Measured", &measured, PLOT_SOLID}, {"Model", &model, PLOT_DASHED}},
 *         .marks = {{.label = "Cut-off", .at = 2.5}},
 *     };
 *     plot_write(&plot, &page);
 */
#pragma once

#include "common/base/plot_series.h"
#include "common/base/text.h"

enum {
    PLOT_LINES_MAX = 8,
    PLOT_MARKS_MAX = 4,
};

enum plot_style {
    PLOT_SOLID,
    PLOT_DASHED,
    PLOT_DOTS, /* the points alone */
};

struct plot_axis {
    const char *label; /* with its unit */
    double min, max;   /* if they are equal, the axis fits what is drawn */
};

/* Each place in `lines` has its own colour. A line with no series is left out, and one with no label is left out of the
 * legend. */
struct plot_line {
    const char *label;
    const struct plot_series *series;
    enum plot_style style;
};

/* Shaded in the first line's colour. */
struct plot_band {
    const char *label;
    const struct plot_series *low, *high;
};

/* A reference line at a value of y, or of x if upright. One with no label is left out. */
struct plot_mark {
    const char *label;
    double at;
    bool upright;
};

struct plot {
    const char *title;
    struct plot_axis x, y;
    struct plot_line lines[PLOT_LINES_MAX];
    struct plot_band band;
    struct plot_mark marks[PLOT_MARKS_MAX];
};

/* Adds one <svg> element, with no script, style sheet or id. Any text may be NULL, and all of it is escaped. */
void plot_write(const struct plot *plot, struct text *out);
