#include "common/monitor/range.h"

#include "common/battery/scalar.h"
#include "common/monitor/gaps.h"

/* A kick scooter. Consumption grows with about the square root of the pack's energy from there to a moped. A pack below
 * SMALLEST_VEHICLE_WH, such as one cell on a test bench, is taken for a part of a vehicle's. */
#define KICK_SCOOTER_WH 450.0f
#define KICK_SCOOTER_WH_PER_KM 13.0f
#define KICK_SCOOTER_KMH 25.0f
#define SMALLEST_VEHICLE_WH 250.0f
#define MOPED_FROM_WH 1200.0f
#define MOPED_KMH 45.0f
#define DRAG_SHARE_PER_KMH 0.01f  /* of the top speed: a quarter for a kick scooter */
#define TYPICAL_SPEED_SHARE 0.75f /* of the top speed */
#define TYPICAL_PEAK_RATIO 2.5f   /* to the mean power */

#define KICK_SCOOTER_RIDER_DOUBT 0.25f
#define MIN_RIDER_DOUBT 0.1f /* for wind, weather and route */

#define SEGMENT_KM 0.2f /* this and the other distances are a kick scooter's; see consumption_prior.scale */
#define FASTEST_KMH 200.0f
#define RIDE_ENDS_AFTER_S 180.0f
#define SETTLED_AFTER_S 3.0f
#define SPEED_SMOOTHING_S 1.0f
#define AWAKE_MEMORY_S 300.0f
#define PEAK_MEMORY_KM 30.0f
#define SLOWING_RECOVERED 0.6f /* of kinetic energy: it rolls the vehicle on, or goes back to the pack */
#define POWERED_SHARE 0.05f    /* of the typical power */
#define MAX_AWAKE_SHARE 0.3f   /* the same */
#define LONGEST_COAST_KM 1.0f  /* beyond this it is being pushed, or carried in a van */

#define CORRECTION_SHARE 0.7f /* of the range left, over which the range shown takes in a change of estimate */
#define THIS_RIDE_WEIGHT 0.05f
#define CORRECTION_AT_REST_S 1800.0f
#define RECHARGED_SHARE 0.1f
#define MAX_ABOVE_ESTIMATE 0.2f
#define MAX_BELOW_ESTIMATE 0.25f

#define MIN_MEAN_SHARE 0.3f /* of the present consumption, whatever descents the long-run mean rests on */

#define USUAL_USABLE_SHARE 0.9f
#define RESERVE_RATED_SHARE 0.04f /* the gauge's error does not shrink as the pack empties */
#define RESERVE_DOUBTS 1.3f       /* standard deviations of consumption */

static float typical_w(const struct range *range)
{
    return range->prior.typical_wh_per_km * range->prior.typical_kmh;
}

void range_init(struct range *range, const struct battery_type *type, float top_kmh)
{
    /* Within a few percent of the nominal voltage, for every chemistry. */
    float cell_v = 0.35f * type->cell.min_v + 0.65f * type->cell.max_v;
    float rated_wh = cell_v * type->cell.capacity_ah * (float)(type->series * type->parallel);
    float vehicle_wh = fmaxf(rated_wh, SMALLEST_VEHICLE_WH);
    float usual_top_kmh = rated_wh < MOPED_FROM_WH ? KICK_SCOOTER_KMH : MOPED_KMH;

    *range = (struct range){
        .prior.typical_kmh = TYPICAL_SPEED_SHARE * usual_top_kmh,
        .prior.typical_wh_per_km = KICK_SCOOTER_WH_PER_KM * sqrtf(vehicle_wh / KICK_SCOOTER_WH) * rated_wh / vehicle_wh,
        .prior.drag_share = DRAG_SHARE_PER_KMH * usual_top_kmh,
        .prior.scale = fmaxf(sqrtf(rated_wh / KICK_SCOOTER_WH), 1),
        .prior.rider_doubt = clamp(KICK_SCOOTER_RIDER_DOUBT * sqrtf(MOPED_FROM_WH / vehicle_wh), MIN_RIDER_DOUBT,
                                   KICK_SCOOTER_RIDER_DOUBT),
        .top_kmh = top_kmh > 0 ? fminf(top_kmh, FASTEST_KMH) : usual_top_kmh,
        .rated_wh = rated_wh,
        .series = type->series,
        .speed_kmh = NAN,
        .shown_km = NAN,
        .estimate_km = NAN,
    };
    range->peak_w = range->usual_peak_w = TYPICAL_PEAK_RATIO * typical_w(range);
    consumption_init(&range->learned, &range->prior);
}

void range_resume(struct range *range)
{
    range->segment = (struct segment){0};
    consumption_expect_new_rider(&range->learned, &range->prior);
}

static void stand(struct range *range, float power_w, float dt_s)
{
    range->stopped_s += dt_s;
    if (range->stopped_s > RIDE_ENDS_AFTER_S) {
        range_resume(range);
    } else if (power_w > 0) {
        range->segment.wh += power_w * dt_s / SECONDS_PER_HOUR;
        if (range->stopped_s > SETTLED_AFTER_S && power_w < MAX_AWAKE_SHARE * typical_w(range))
            range->learned.awake_w = lagged(range->learned.awake_w, power_w, dt_s, AWAKE_MEMORY_S);
    }
}

void range_skip(struct range *range, float span_s)
{
    range->passed_s += span_s;
    stand(range, NAN, span_s);
    range->speed_kmh = NAN;
}

static void move(struct range *range, float power_w, float speed_kmh, float dt_s)
{
    struct segment *segment = &range->segment;
    float km = speed_kmh * dt_s / SECONDS_PER_HOUR;
    range->stopped_s = 0;
    range->ridden_km += km;
    bool powered = power_w > range->learned.awake_w + POWERED_SHARE * typical_w(range);
    range->unpowered_km = powered ? 0 : range->unpowered_km + km;
    range->peak_w = fmaxf(power_w, lagged(range->peak_w, power_w, km, PEAK_MEMORY_KM * range->prior.scale));
    float memory_km = fminf(range->learned.mean_km, PEAK_MEMORY_KM) * range->prior.scale + SEGMENT_KM;
    range->usual_peak_w = lagged(range->usual_peak_w, range->peak_w, km, memory_km);
    segment->km += km;
    segment->wh += power_w * dt_s / SECONDS_PER_HOUR;
    segment->drag_km += square(speed_kmh) * km;

    /* A segment ends only under power: until then a long descent looks the same as a ride in a van. */
    if (range->unpowered_km > LONGEST_COAST_KM * range->prior.scale) {
        *segment = (struct segment){0};
    } else if (powered && segment->km >= SEGMENT_KM * range->prior.scale) {
        consumption_learn(&range->learned, &range->prior, segment);
        range->top_kmh = fmaxf(range->top_kmh, consumption_usual_kmh(&range->learned, &range->prior));
        *segment = (struct segment){0};
    }
}

static float pack_power_w(const struct range *range, const struct pack_reading *reading)
{
    if (isfinite(reading->voltage_v))
        return reading->current_a * reading->voltage_v;
    return reading->current_a * spread_of(reading->bank_v, range->series).mean * (float)range->series;
}

void range_step(struct range *range, const struct pack_reading *reading, float dt_s)
{
    float power_w = pack_power_w(range, reading);
    bool believable = fabsf(power_w) < 100 * range->rated_wh && fabsf(reading->speed_kmh) < FASTEST_KMH;
    float before_kmh = range->speed_kmh, before_w = range->power_w;
    range->power_w = believable ? power_w : 0;
    range->passed_s += fmaxf(dt_s, 0);
    range->speed_kmh = believable ? fabsf(reading->speed_kmh) : NAN;
    if (isnan(before_kmh + range->speed_kmh) || dt_s > MAX_INTERVAL_S) {
        range->smooth_kmh = believable ? range->speed_kmh : 0;
        stand(range, NAN, fmaxf(dt_s, 0));
        return;
    }
    if (!(dt_s > 0))
        return;

    /* Smoothed, or a sensor's noise would pass for speeding up and slowing down. */
    float before_square = square(range->smooth_kmh);
    range->smooth_kmh = lagged(range->smooth_kmh, range->speed_kmh, dt_s, SPEED_SMOOTHING_S);
    float gain = square(range->smooth_kmh) - before_square;
    range->segment.surge += gain > 0 ? gain : SLOWING_RECOVERED * gain;

    range->segment.variance_wh2 +=
        square((power_w - before_w) * fmaxf(dt_s - SPEED_SMOOTHING_S, 0) / SECONDS_PER_HOUR) / 2;

    float mean_kmh = (before_kmh + range->speed_kmh) / 2;
    if (!is_moving(mean_kmh))
        stand(range, power_w, dt_s);
    else
        move(range, power_w, mean_kmh, dt_s);
}

static float range_at_km(const struct range *range, const struct gauge *gauge, float speed_kmh)
{
    float wh_per_km = consumption_wh_per_km(&range->learned, &range->prior, speed_kmh);
    /* The peaks come from starts and hills, which no speed avoids. */
    return gauge_usable_wh(gauge, wh_per_km * speed_kmh, range->peak_w) / wh_per_km;
}

static float usual_wh_per_km(const struct range *range)
{
    return consumption_wh_per_km(&range->learned, &range->prior, consumption_usual_kmh(&range->learned, &range->prior));
}

float range_now_km(const struct range *range, const struct gauge *gauge)
{
    float wh_per_km = usual_wh_per_km(range), usable_wh = gauge->estimate.usable_wh;
    float share = consumption_long_run_share(&range->learned, &range->prior, usable_wh / wh_per_km);
    if (!(share > 0))
        return usable_wh / wh_per_km;

    /* The gauge foresees the peaks of the last half hour, which later rides may well exceed. */
    float mean_wh_per_km = fmaxf(range->learned.mean_wh_per_km, MIN_MEAN_SHARE * wh_per_km);
    float mean_w = mean_wh_per_km * consumption_usual_kmh(&range->learned, &range->prior);
    usable_wh += share * (gauge_usable_wh(gauge, mean_w, range->usual_peak_w) - usable_wh);
    return usable_wh / (wh_per_km + share * (mean_wh_per_km - wh_per_km));
}

/* Of the difference between the range shown and the estimate, the share that is left after this step. */
static float share_kept(const struct range *range, const struct gauge *gauge, float estimate_km)
{
    /* With no speed there is no distance to count down by. */
    if (isnan(range->speed_kmh) || gauge->features.usage.activity == ACTIVITY_CHARGING)
        return 0;
    if (range->ridden_km == 0) {
        bool was_recharged = estimate_km > (1 + RECHARGED_SHARE) * range->estimate_km;
        return was_recharged ? 0 : expf(-range->passed_s / CORRECTION_AT_REST_S);
    }
    /* No further than it has been ridden before, so that a new vehicle learns quickly. */
    float learned_km = consumption_earlier_km(&range->learned, &range->prior) +
                       THIS_RIDE_WEIGHT * range->learned.ride_km * range->prior.scale;
    float over_km = fminf(CORRECTION_SHARE * estimate_km, learned_km);
    return over_km > 0 ? expf(-range->ridden_km / over_km) : 0;
}

float range_show_km(struct range *range, const struct gauge *gauge)
{
    float estimate_km = range_now_km(range, gauge);
    float excess_km = (range->shown_km - range->ridden_km - estimate_km) * share_kept(range, gauge, estimate_km);
    range->ridden_km = range->passed_s = 0;
    range->estimate_km = range->shown_km = estimate_km;
    if (!isnan(excess_km))
        range->shown_km += clamp(excess_km, -MAX_BELOW_ESTIMATE * estimate_km, MAX_ABOVE_ESTIMATE * estimate_km);
    return range->shown_km;
}

static float reserve_km(const struct range *range, float now_km)
{
    float usual_kmh = consumption_usual_kmh(&range->learned, &range->prior);
    float doubt = consumption_doubt(&range->learned, &range->prior, usual_kmh);
    return RESERVE_RATED_SHARE * range->rated_wh / usual_wh_per_km(range) + RESERVE_DOUBTS * doubt * now_km;
}

/* In whole tenths, as reports carry it, so that the server reads the very same curve. */
static float curve_step_kmh(const struct range *range)
{
    return ceilf(10 * range->top_kmh / RANGE_CURVE_POINTS) / 10;
}

void range_curve_refresh(const struct range *range, const struct gauge *gauge, float now_km, int point,
                         struct range_curve *curve)
{
    if (isnan(now_km)) {
        *curve = (struct range_curve){.step_kmh = NAN};
        return;
    }

    float step_kmh = curve_step_kmh(range);
    for (int i = 0; i < RANGE_CURVE_POINTS; i++)
        if (i == point || step_kmh != curve->step_kmh)
            curve->range_km[i] = range_at_km(range, gauge, step_kmh * (float)(i + 1));
    curve->step_kmh = step_kmh;
    curve->reserve_km = reserve_km(range, now_km);
}

struct range_curve range_curve_now(const struct range *range, const struct gauge *gauge)
{
    struct range_curve curve = {.step_kmh = NAN};
    range_curve_refresh(range, gauge, range_now_km(range, gauge), 0, &curve);
    return curve;
}

float range_usual_full_km(const struct range *range)
{
    return USUAL_USABLE_SHARE * range->rated_wh / range->prior.typical_wh_per_km;
}

struct range_curve range_curve_through(const struct range *range, float now_km, float full_km)
{
    struct range_curve curve = {
        .step_kmh = isnan(now_km) ? NAN : curve_step_kmh(range),
        .reserve_km = RESERVE_RATED_SHARE * full_km + RESERVE_DOUBTS * range->prior.rider_doubt * now_km,
    };
    for (int i = 0; i < RANGE_CURVE_POINTS && !isnan(now_km); i++) {
        float wh_per_km = consumption_wh_per_km(&range->learned, &range->prior, curve.step_kmh * (float)(i + 1));
        curve.range_km[i] = now_km * usual_wh_per_km(range) / wh_per_km;
    }
    return curve;
}
