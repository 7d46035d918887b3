/* How far the vehicle will go: as it is being ridden, and at any other speed.
 *
 *     range_step(&range, &reading, dt_s);                        with every reading, at any pace
 *     range_km = range_show_km(&range, &gauge);
 *     curve = range_curve_now(&range, &gauge);                   every few seconds is enough
 *     safe_kmh = range_curve_safe_kmh(&curve, destination_km);
 *
 * Until it has been ridden, and for ever if it has no speed sensor, it goes by what is usual for the size of the pack.
 * What it learns belongs to the vehicle, not to the pack: keep it through a swap. */
#pragma once

#include "common/battery/range_curve.h"
#include "common/monitor/consumption.h"
#include "common/monitor/gauge.h"

struct range {
    struct consumption learned; /* save and restore this by `consumption_fields`, then call range_resume */

    struct consumption_prior prior;
    float top_kmh;
    float rated_wh;
    int series;
    float peak_w;       /* the hardest of the last tens of kilometres */
    float usual_peak_w; /* its mean over as long */

    struct segment segment;
    float speed_kmh, smooth_kmh; /* at the last step */
    float stopped_s;
    float unpowered_km;
    float power_w; /* at the last step */

    float shown_km, estimate_km; /* as of range_show_km; NAN before it */
    float ridden_km, passed_s;   /* since then */
};

/* `top_kmh` is where the curve ends; NAN takes it from the size of the pack. It grows if the vehicle proves faster. */
void range_init(struct range *range, const struct battery_type *type, float top_kmh);

/* Any value of the reading may be NAN, and `dt_s` may be anything from 0 to days. */
void range_step(struct range *range, const struct pack_reading *reading, float dt_s);

/* Says that `span_s` went by unobserved. */
void range_skip(struct range *range, float span_s);

/* Says that the next rider may be anyone. */
void range_resume(struct range *range);

/* To cut-off, with no reserve. NAN only while the gauge has no estimate. */
float range_now_km(const struct range *range, const struct gauge *gauge);

/* The range to show, after each range_step. In use it falls by the distance ridden and takes in a change of estimate
 * gradually, over a part of the distance left. It is never far above range_now_km. */
float range_show_km(struct range *range, const struct gauge *gauge);

/* It allows for the hardest peak of the last tens of kilometres, so it is a little more cautious than the range now.
 * Its reserve grows with the doubt about this rider. There is no curve while the gauge has no estimate. */
struct range_curve range_curve_now(const struct range *range, const struct gauge *gauge);

/* The same at an eighth of the cost: renews one point and the reserve, or the whole curve if there was none or the top
 * speed has changed. `now_km` is from range_now_km. */
void range_curve_refresh(const struct range *range, const struct gauge *gauge, float now_km, int point,
                         struct range_curve *curve);

/* For a vehicle with no current: what is usual for its size on a full pack, and the curve of such a vehicle scaled to
 * pass through `now_km` at the usual speed. */
float range_usual_full_km(const struct range *range);
struct range_curve range_curve_through(const struct range *range, float now_km, float full_km);
