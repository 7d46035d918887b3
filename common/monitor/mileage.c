#include "common/monitor/mileage.h"

#include "common/battery/cell.h"
#include "common/battery/scalar.h"
#include "common/monitor/activity.h"
#include "common/monitor/trends.h"

/* Standard deviations of a logarithm. */
#define UNKNOWN_VEHICLE 0.35f
#define UNKNOWN_PACK 0.12f
#define SEGMENT_NOISE 0.3f /* riders, hills, and a percentage in whole points */
#define VEHICLE_WALK 0.03f /* in a full charge: weather and tyres */
#define PACK_WALK 0.005f

#define SEGMENT_PCT 5.0f
#define MAX_SEGMENT_RATIO 4.0f /* to the distance expected; beyond it, the vehicle is being carried */
#define MAX_REBOUND_PCT 3.0f   /* more is a charge */
#define MAX_KMH 200.0f
#define MAX_USED_PCT 1e6f

#define RELAXED_S 600.0f
#define PARKED_S 7200.0f /* by then a battery board has corrected its percentage after a ride */
#define DAY_S 86400.0f
#define VOLTAGE_LEEWAY_V 0.04f

const struct field mileage_factor_fields[] = {
    {FIELD(struct mileage_factor, log), -3, 3},
    {FIELD(struct mileage_factor, variance), 0, 1},
    {FIELD(struct mileage_factor, used_pct), 0, MAX_USED_PCT},
    {0},
};

void mileage_swap_pack(struct mileage *mileage)
{
    *mileage = (struct mileage){
        .vehicle = mileage->vehicle,
        .pack.variance = square(UNKNOWN_PACK),
        .soc_pct = NAN,
        .odometer_km = NAN,
        .speed_kmh = NAN,
        .parked_pct = NAN,
    };
}

void mileage_init(struct mileage *mileage)
{
    mileage->vehicle = (struct mileage_factor){.variance = square(UNKNOWN_VEHICLE)};
    mileage_swap_pack(mileage);
}

float mileage_km_per_pct(const struct mileage *mileage, float usual_km_per_pct)
{
    return usual_km_per_pct * expf(mileage->vehicle.log + mileage->pack.log);
}

static float soc_of_voltage(const struct mileage_step *step, float leeway_v)
{
    float pack_v = step->reading->voltage_v;
    float cell_v =
        isnan(pack_v) ? spread_of(step->reading->bank_v, step->type->series).mean : pack_v / (float)step->type->series;
    float depth = ocv_curve_depth(step->curve, cell_v + leeway_v * voltage_scale(&step->type->cell));
    return isnan(cell_v) ? NAN : clamp(100 * (1 - depth / step->curve->capacity), 0, 100);
}

/* Since the last reading; NAN if that is not known. */
static float distance_km(struct mileage *mileage, const struct mileage_step *step)
{
    float hours = step->dt_s / SECONDS_PER_HOUR;
    float counted_km = step->reported.odometer_km - mileage->odometer_km;
    float by_speed_km = step->is_gap ? NAN : (mileage->speed_kmh + step->reading->speed_kmh) / 2 * hours;
    bool moved = is_moving(mileage->speed_kmh) || is_moving(step->reading->speed_kmh);
    mileage->odometer_km = step->reported.odometer_km;
    mileage->speed_kmh = step->reading->speed_kmh;
    /* An odometer may count in whole kilometres. */
    if (counted_km >= 0 && counted_km <= MAX_KMH * hours + 1)
        return counted_km;
    return moved ? by_speed_km : 0 * by_speed_km;
}

static void correct(struct mileage_factor *factor, float surprise, float variance, float walk, float used_pct)
{
    float gain = factor->variance / variance;
    factor->log = clamp(factor->log + logf(1 + gain * surprise), -3, 3);
    factor->variance = fminf((1 - gain) * factor->variance + square(walk) * used_pct / 100, 1);
    factor->used_pct = fminf(factor->used_pct + used_pct, MAX_USED_PCT);
}

static void learn(struct mileage *mileage, float km, float fall_pct, float usual_km_per_pct)
{
    mileage->segment_km += km;
    mileage->segment_pct += fall_pct;
    float used_pct = mileage->segment_pct;
    float ratio = mileage->segment_km / fmaxf(used_pct, SEGMENT_PCT) / mileage_km_per_pct(mileage, usual_km_per_pct);
    bool is_ride = ratio < MAX_SEGMENT_RATIO && mileage->risen_pct <= MAX_REBOUND_PCT;
    if (is_ride && used_pct < SEGMENT_PCT)
        return;
    if (is_ride && ratio > 0.5f / MAX_SEGMENT_RATIO) {
        float variance =
            mileage->vehicle.variance + mileage->pack.variance + square(SEGMENT_NOISE) * SEGMENT_PCT / used_pct;
        correct(&mileage->vehicle, ratio - 1, variance, VEHICLE_WALK, used_pct);
        correct(&mileage->pack, ratio - 1, variance, PACK_WALK, used_pct);
    }
    mileage->segment_km = mileage->segment_pct = 0;
}

static float disagreement_pct(const struct mileage_step *step)
{
    float above_pct = step->reported.soc_pct - soc_of_voltage(step, VOLTAGE_LEEWAY_V);
    float below_pct = soc_of_voltage(step, -VOLTAGE_LEEWAY_V) - step->reported.soc_pct;
    return isnan(above_pct) ? NAN : fmaxf(fmaxf(above_pct, below_pct), 0);
}

struct mileage_findings mileage_step(struct mileage *mileage, const struct mileage_step *step)
{
    const struct pack_reading *reading = step->reading;
    bool moves = is_moving(reading->speed_kmh);
    float soc_pct = step->reported.soc_pct;
    if (isnan(soc_pct) && (!moves || isnan(mileage->soc_pct)) && !mileage->has_percentage)
        soc_pct = soc_of_voltage(step, 0);
    mileage->has_percentage |= !isnan(step->reported.soc_pct);
    float km = distance_km(mileage, step), fall_pct = mileage->soc_pct - soc_pct;
    fall_pct = isnan(fall_pct) ? 0 : fall_pct;
    mileage->soc_pct = isnan(soc_pct) ? mileage->soc_pct : clamp(soc_pct, 0, 100);
    mileage->risen_pct = clamp(mileage->risen_pct - fall_pct, 0, MAX_REBOUND_PCT + 1);

    /* What is lost or regained just after a stop still belongs to the ride. */
    if (km > 0 || (km == 0 && mileage->stopped_s < RELAXED_S) || mileage->risen_pct > MAX_REBOUND_PCT)
        learn(mileage, isnan(km) ? 0 : km, fall_pct, step->usual_km_per_pct);
    bool may_have_moved = isnan(km) && (isnan(reading->speed_kmh) || fall_pct > MAX_REBOUND_PCT);
    mileage->stopped_s = moves || km > 0 || may_have_moved ? 0 : fminf(mileage->stopped_s + step->dt_s, DAY_S);

    bool is_loaded = fabsf(reading->current_a) > IDLE_RATE * battery_type_capacity_ah(step->type);
    bool is_parked = mileage->stopped_s >= PARKED_S && !is_loaded && fall_pct > -MAX_REBOUND_PCT;
    float loss_pct = -trail(&mileage->parked_pct, mileage->soc_pct, DAY_S, is_parked ? step->dt_s : INFINITY);
    return (struct mileage_findings){
        .parked_loss_pct = is_parked ? loss_pct * DAY_S / fmaxf(step->dt_s, DAY_S) : 0,
        .disagreement_pct = mileage->stopped_s >= RELAXED_S && !is_loaded ? disagreement_pct(step) : NAN,
    };
}
