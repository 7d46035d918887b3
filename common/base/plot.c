#include "common/base/plot.h"

#include <math.h>
#include <string.h>

/* In pixels. */
enum {
    WIDTH = 800,
    LEFT = 72,
    AREA_WIDTH = 704,
    AREA_HEIGHT = 260,
    TITLE_HEIGHT = 34,
    LEGEND_ROW_HEIGHT = 20,
    BELOW_AREA = 52,
    SWATCH_WIDTH = 22,
    LETTER_WIDTH = 7,
};

/* Okabe and Ito's palette for colour-blind readers, with grey for its yellow, which is faint on white. */
static const char *const colours[PLOT_LINES_MAX] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                    "#e69f00", "#56b4e9", "#000000", "#888888"};

static const char *const strokes[] = {
    [PLOT_SOLID] = "stroke-width=\"1.5\"",
    [PLOT_DASHED] = "stroke-width=\"1.5\" stroke-dasharray=\"6 4\"",
    [PLOT_DOTS] = "stroke-width=\"5\" stroke-linecap=\"round\"",
};

#define BAND_FILL "fill=\"#0072b2\" fill-opacity=\"0.18\""

struct scale {
    double min, max, step;
};

struct frame {
    struct scale x, y;
};

static void scale_include(struct scale *scale, double value)
{
    if (isfinite(value)) {
        scale->min = fmin(scale->min, value);
        scale->max = fmax(scale->max, value);
    }
}

static void frame_include(struct frame *frame, const struct plot_series *series)
{
    for (int i = 0; series && i < series->count; i++) {
        scale_include(&frame->x, series->points[i].x);
        scale_include(&frame->y, series->points[i].y);
    }
}

/* Picks ticks 1, 2 or 5 times a power of ten apart. */
static void scale_settle(struct scale *scale, const struct plot_axis *axis, int max_ticks)
{
    if (axis->min < axis->max)
        *scale = (struct scale){axis->min, axis->max, 0};
    if (!isfinite(scale->max - scale->min))
        *scale = (struct scale){0, 1, 0};
    if (scale->max - scale->min <= 1e-9 * fmax(1, fabs(scale->max))) {
        double margin = fmax(0.1 * fabs(scale->max), 0.1);
        *scale = (struct scale){scale->min - margin, scale->max + margin, 0};
    }
    double min_step = (scale->max - scale->min) / max_ticks;
    double power = pow(10, floor(log10(min_step)));
    double digit = min_step / power;
    scale->step = power * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
}

static struct frame frame_of(const struct plot *plot)
{
    struct frame frame = {{INFINITY, -INFINITY, 0}, {INFINITY, -INFINITY, 0}};
    for (int i = 0; i < PLOT_LINES_MAX; i++)
        frame_include(&frame, plot->lines[i].series);
    frame_include(&frame, plot->band.low);
    frame_include(&frame, plot->band.high);
    for (const struct plot_mark *mark = plot->marks; mark < plot->marks + PLOT_MARKS_MAX; mark++) {
        if (mark->label)
            scale_include(mark->upright ? &frame.x : &frame.y, mark->at);
    }
    /* Room for peaks and for a mark's label. */
    double margin = 0.07 * (frame.y.max - frame.y.min);
    frame.y.min -= margin;
    frame.y.max += margin;
    scale_settle(&frame.x, &plot->x, 10);
    scale_settle(&frame.y, &plot->y, 8);
    return frame;
}

/* From 0 to 1 along the axis. A value far outside is clamped, as browsers drop a path with huge coordinates. */
static double share_of(const struct scale *scale, double value)
{
    return fmax(-1000, fmin(1000, (value - scale->min) / (scale->max - scale->min)));
}

static double pixel_x(const struct frame *frame, double x)
{
    return AREA_WIDTH * share_of(&frame->x, x);
}

static double pixel_y(const struct frame *frame, double y)
{
    return AREA_HEIGHT * (1 - share_of(&frame->y, y));
}

static void add_label(struct text *out, double x, double y, const char *attributes, const char *label)
{
    if (!label)
        return;
    text_printf(out, "<text x=\"%.1f\" y=\"%.1f\" %s>", x, y, attributes);
    text_add_markup(out, label);
    text_add(out, "</text>\n");
}

static void add_rule(struct text *out, bool upright, double at, const char *attributes)
{
    if (upright)
        text_printf(out, "<path d=\"M%.1f 0V%d\" %s/>\n", at, AREA_HEIGHT, attributes);
    else
        text_printf(out, "<path d=\"M0 %.1fH%d\" %s/>\n", at, AREA_WIDTH, attributes);
}

static void add_ticks(struct text *out, const struct frame *frame, bool upright)
{
    const struct scale *scale = upright ? &frame->x : &frame->y;
    const double slack = 1e-6;
    double first = ceil(scale->min / scale->step - slack);
    int count = (int)(scale->max / scale->step + slack - first) + 1;
    int decimals = (int)fmax(0, ceil(-log10(scale->step) - slack));
    for (int i = 0; i < count; i++) {
        double value = (first + i) * scale->step;
        double at = upright ? pixel_x(frame, value) : pixel_y(frame, value);
        AUTO_TEXT struct text label = {0};
        text_printf(&label, "%.*f", decimals, value);
        add_rule(out, upright, at, "stroke=\"#e4e4e4\"");
        if (upright)
            add_label(out, at, AREA_HEIGHT + 18, "text-anchor=\"middle\"", text_string(&label));
        else
            add_label(out, -8, at + 4, "text-anchor=\"end\"", text_string(&label));
    }
}

static void add_point(struct text *out, const struct frame *frame, const char *command, struct plot_point point)
{
    text_add(out, command);
    text_add_number(out, pixel_x(frame, point.x), 1);
    text_add(out, " ");
    text_add_number(out, pixel_y(frame, point.y), 1);
}

static void add_line(struct text *out, const struct frame *frame, const struct plot_line *line, const char *colour)
{
    struct plot_series series = *line->series;
    plot_series_thin(&series);
    text_printf(out, "<path fill=\"none\" stroke=\"%s\" stroke-linejoin=\"round\" %s d=\"", colour,
                strokes[line->style]);
    for (int i = 0; i < series.count; i++) {
        if (isnan(series.points[i].y))
            continue;
        bool starts = line->style == PLOT_DOTS || i == 0 || isnan(series.points[i - 1].y);
        bool ends = line->style == PLOT_DOTS || i + 1 == series.count || isnan(series.points[i + 1].y);
        add_point(out, frame, starts ? "M" : "L", series.points[i]);
        if (starts && ends)
            text_add(out, line->style == PLOT_DOTS ? "h0" : "h1.5");
    }
    text_add(out, "\"/>\n");
}

static void add_band(struct text *out, const struct frame *frame, const struct plot_band *band)
{
    text_add(out, "<polygon " BAND_FILL " points=\"");
    for (int i = 0; i < band->high->count; i++) {
        if (!isnan(band->high->points[i].y))
            add_point(out, frame, " ", band->high->points[i]);
    }
    for (int i = band->low->count - 1; i >= 0; i--) {
        if (!isnan(band->low->points[i].y))
            add_point(out, frame, " ", band->low->points[i]);
    }
    text_add(out, "\"/>\n");
}

static void add_mark(struct text *out, const struct frame *frame, const struct plot_mark *mark)
{
#define HALO "stroke=\"#fff\" stroke-width=\"3\" paint-order=\"stroke\""
    double at = mark->upright ? pixel_x(frame, mark->at) : pixel_y(frame, mark->at);
    add_rule(out, mark->upright, at, "stroke=\"#555\" stroke-dasharray=\"2 3\"");
    if (!mark->upright)
        add_label(out, AREA_WIDTH - 6, at - 4, HALO " text-anchor=\"end\"", mark->label);
    else if (2 * at < AREA_WIDTH)
        add_label(out, at + 5, 14, HALO, mark->label);
    else
        add_label(out, at - 5, 14, HALO " text-anchor=\"end\"", mark->label);
#undef HALO
}

/* An inner <svg> clips what it holds, and needs no id that could clash with another chart's in the same page. */
static void add_area(struct text *out, const struct frame *frame, const struct plot *plot)
{
    text_printf(out, "<svg width=\"%d\" height=\"%d\">\n", AREA_WIDTH, AREA_HEIGHT);
    if (plot->band.low && plot->band.high)
        add_band(out, frame, &plot->band);
    for (int i = 0; i < PLOT_LINES_MAX; i++) {
        if (plot->lines[i].series)
            add_line(out, frame, &plot->lines[i], colours[i]);
    }
    for (int i = 0; i < PLOT_MARKS_MAX; i++) {
        if (plot->marks[i].label && isfinite(plot->marks[i].at))
            add_mark(out, frame, &plot->marks[i]);
    }
    text_printf(out, "</svg>\n<rect width=\"%d\" height=\"%d\" fill=\"none\" stroke=\"#999\"/>\n", AREA_WIDTH,
                AREA_HEIGHT);
}

struct legend {
    struct text svg;
    int next_x, rows;
};

/* Adds an entry's label, and opens the path of its swatch for the caller to finish. */
static void legend_open_entry(struct legend *legend, const char *label)
{
    int width = SWATCH_WIDTH + 24 + LETTER_WIDTH * (int)strnlen(label, WIDTH);
    if (legend->rows == 0 || legend->next_x + width > WIDTH) {
        legend->rows++;
        legend->next_x = LEFT;
    }
    int y = TITLE_HEIGHT + legend->rows * LEGEND_ROW_HEIGHT - 12;
    add_label(&legend->svg, legend->next_x + SWATCH_WIDTH + 6, y + 4, "", label);
    text_printf(&legend->svg, "<path transform=\"translate(%d %d)\" ", legend->next_x, y);
    legend->next_x += width;
}

static void legend_fill(struct legend *legend, const struct plot *plot)
{
    for (int i = 0; i < PLOT_LINES_MAX; i++) {
        const struct plot_line *line = &plot->lines[i];
        if (!line->series || !line->label)
            continue;
        legend_open_entry(legend, line->label);
        text_printf(&legend->svg, "d=\"M%d 0H%d\" stroke=\"%s\" %s/>\n", line->style == PLOT_DOTS ? SWATCH_WIDTH : 0,
                    SWATCH_WIDTH, colours[i], strokes[line->style]);
    }
    if (plot->band.low && plot->band.high && plot->band.label) {
        legend_open_entry(legend, plot->band.label);
        text_printf(&legend->svg, "d=\"M0 -6H%dV6H0z\" " BAND_FILL "/>\n", SWATCH_WIDTH);
    }
}

void plot_write(const struct plot *plot, struct text *out)
{
    struct frame frame = frame_of(plot);
    struct legend legend = {0};
    legend_fill(&legend, plot);
    int top = TITLE_HEIGHT + legend.rows * LEGEND_ROW_HEIGHT + 4;

    text_printf(out,
                "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %d %d\" role=\"img\" fill=\"#222\" "
                "font-family=\"system-ui, sans-serif\" font-size=\"12\">\n<title>",
                WIDTH, top + AREA_HEIGHT + BELOW_AREA);
    text_add_markup(out, plot->title ? plot->title : "Chart");
    text_add(out, "</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n");
    add_label(out, LEFT, 23, "font-size=\"15\" font-weight=\"600\"", plot->title);
    text_add(out, text_string(&legend.svg));
    text_free(&legend.svg);

    text_printf(out, "<g transform=\"translate(%d %d)\">\n", LEFT, top);
    add_ticks(out, &frame, true);
    add_ticks(out, &frame, false);
    add_area(out, &frame, plot);
    add_label(out, AREA_WIDTH / 2.0, AREA_HEIGHT + 40, "text-anchor=\"middle\"", plot->x.label);
    add_label(out, -AREA_HEIGHT / 2.0, 18 - LEFT, "text-anchor=\"middle\" transform=\"rotate(-90)\"", plot->y.label);
    text_add(out, "</g>\n</svg>\n");
}
