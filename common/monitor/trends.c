#include "common/monitor/trends.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>

#include "common/battery/chemistry_defaults.h"
#include "common/battery/event.h"
#include "common/monitor/activity.h"
#include "common/monitor/sensors.h"

#define VOLTAGE_LAG_S 1.0f
#define LOAD_SWING_FADES_S 4.0f /* a board polls current and voltage at different moments */
#define TEMP_LAG_S 2.0f         /* long enough that one step of a whole-degree sensor is no alarm */
#define REST_TEMP_LAG_S 600.0f
#define REST_VOLTAGE_LAG_S (6 * 3600.0f)
#define COLLAPSE_LAG_S 120.0f
#define COLLAPSE_WITHIN_S 600.0f /* a fall between readings further apart counts only by its share of this */
#define REST_STEP_S 30.0f

#define REST_RATE 0.02f       /* in C; lights and a modem draw less */
#define TEMP_SETTLES_S 120.0f /* the heat of a ride takes this long to reach a sensor */
#define VOLTAGE_SETTLES_S 900.0f

/* Weather and a warm depot move all banks together. That counts only above this temperature, and only by this share. */
#define ABOVE_ROOM_C 30.0f
#define SHARED_RISE_WEIGHT 0.35f
/* A lone bank has no others to tell a leak from slow relaxation. */
#define LONE_DRAIN_WEIGHT 0.3f
/* Packs' thermometers often read in whole degrees, and move by two or three for one reading. A smaller change than this
 * counts only once the next reading has shown it too, unless that takes too long. */
#define COARSEST_STEP_C 1.0f
#define MAX_FLICKER_C 5.0f
#define CONFIRM_WITHIN_S 90.0f

/* Near empty, a weak bank can fall this many times as far as the others under the same load. */
#define KNEE_STEEPNESS 10.0f
/* Under a motor's load, a bank that is merely exhausted or badly connected sags too, to about this share of its cut-off
 * voltage. It is judged once it is below that, or once the load ends. */
#define DRIVING_RATE 0.05f
#define EXHAUSTED_SHARE 0.8f

static const struct finding nothing = {NAN, NO_BANK};
static const struct finding calm = {0, NO_BANK};

void trends_init(struct trends *trends)
{
    *trends = (struct trends){.trailing_a = NAN, .collapse_pack_v = NAN, .temp_step_c = COARSEST_STEP_C};
    for (int bank = 0; bank < BANKS_MAX; bank++) {
        trends->collapse_v[bank] = trends->last_c[bank] = NAN;
        trends->trailing_v[bank] = trends->trailing_c[bank] = trends->rest_c[bank] = trends->rest_v[bank] = NAN;
    }
}

float trail(float *trailing, float value, float lag_s, float dt_s)
{
    float ahead = value - *trailing;
    *trailing = isnan(ahead) || dt_s >= lag_s ? value : *trailing + ahead * dt_s / lag_s;
    return ahead;
}

static void keep_worst(struct finding *worst, float value, int bank)
{
    if (value > worst->value || (isnan(worst->value) && !isnan(value)))
        *worst = (struct finding){value, bank};
}

/* NAN if `value` is the only one known. */
static float mean_of_others(const struct spread *all, float value)
{
    return all->known > 1 ? all->mean + (all->mean - value) / (float)(all->known - 1) : NAN;
}

static struct finding voltage_change(struct trends *trends, const struct battery_type *type,
                                     const struct pack_reading *reading, float dt_s)
{
    float swing_a = fabsf(trail(&trends->trailing_a, reading->current_a, VOLTAGE_LAG_S, dt_s));
    trends->load_swing_a = fmaxf(swing_a, trends->load_swing_a * fmaxf(0, 1 - dt_s / LOAD_SWING_FADES_S));
    float explained_v = isnan(swing_a) ? INFINITY : trends->load_swing_a * chemistry_max_bank_ohm(type);

    struct finding worst = calm;
    for (int bank = 0; bank < type->series; bank++) {
        float change_v = fabsf(trail(&trends->trailing_v[bank], reading->bank_v[bank], VOLTAGE_LAG_S, dt_s));
        keep_worst(&worst, change_v - explained_v, bank);
    }
    worst.value /= fmaxf(VOLTAGE_LAG_S, dt_s);
    return worst;
}

static struct finding temperature_rise(struct trends *trends, int series, const float *temp_c, float dt_s)
{
    struct finding worst = nothing;
    for (int bank = 0; bank < series; bank++)
        keep_worst(&worst, trail(&trends->trailing_c[bank], temp_c[bank], TEMP_LAG_S, dt_s), bank);
    bool may_be_flicker = dt_s > TEMP_LAG_S / 2 && worst.value < MAX_FLICKER_C;
    float last_c_per_s = trends->last_rise_c_per_s;
    worst.value /= fmaxf(TEMP_LAG_S, dt_s);
    trends->last_rise_c_per_s = fmaxf(worst.value, 0);
    if (may_be_flicker)
        worst.value = fminf(worst.value, last_c_per_s);
    return worst;
}

struct finding trends_above_others_c(const struct battery_type *type, const struct pack_reading *reading)
{
    struct spread all = spread_of(reading->bank_temp_c, type->series);
    return (struct finding){all.max - mean_of_others(&all, all.max), all.max_at};
}

static void learn_temp_step(struct trends *trends, int series, const float *temp_c)
{
    for (int bank = 0; bank < series; bank++) {
        float change_c = fabsf(temp_c[bank] - trends->last_c[bank]);
        if (change_c > 0)
            trends->temp_step_c = fminf(trends->temp_step_c, change_c);
        trends->last_c[bank] = temp_c[bank];
    }
}

static struct finding rest_rise(struct trends *trends, int series, const float *temp_c, float step_s, float dt_s)
{
    bool settled = trends->rested_s > TEMP_SETTLES_S;
    float rise_c[BANKS_MAX];
    for (int bank = 0; bank < series; bank++) {
        rise_c[bank] = trail(&trends->rest_c[bank], temp_c[bank], REST_TEMP_LAG_S, settled ? step_s : INFINITY);
        float jump_c = temp_c[bank] - trends->last_c[bank];
        if (dt_s <= CONFIRM_WITHIN_S && jump_c > 0 && jump_c < MAX_FLICKER_C)
            rise_c[bank] -= jump_c;
    }
    if (!settled)
        return calm;

    struct spread all = spread_of(rise_c, series);
    struct finding worst = calm;
    for (int bank = 0; bank < series; bank++) {
        /* A bank that merely cools more slowly than the others is not warming. Rounding can hide a step of the others'
         * rise, or add one to its own. */
        float alone_c = rise_c[bank] - fmaxf(mean_of_others(&all, rise_c[bank]), 0);
        if (all.known > 1)
            keep_worst(&worst, alone_c - trends->temp_step_c, bank);
        if (temp_c[bank] > ABOVE_ROOM_C)
            keep_worst(&worst, SHARED_RISE_WEIGHT * rise_c[bank], bank);
    }
    worst.value *= REST_TEMP_LAG_S / fmaxf(REST_TEMP_LAG_S, dt_s);
    return worst;
}

static struct finding rest_drain(struct trends *trends, const struct battery_type *type, const float *bank_v,
                                 float step_s, float dt_s)
{
    const struct chemistry_defaults *defaults = chemistry_defaults_of(type);
    bool settled = trends->rested_s > VOLTAGE_SETTLES_S;
    float fall_v[BANKS_MAX];
    for (int bank = 0; bank < type->series; bank++) {
        float voltage_v = bank_v[bank] > defaults->top_v ? defaults->top_v : bank_v[bank];
        fall_v[bank] = -trail(&trends->rest_v[bank], voltage_v, REST_VOLTAGE_LAG_S, settled ? step_s : INFINITY);
    }
    if (!settled)
        return calm;

    /* Past the knee the weakest bank falls away under any standby load, which is no leak. */
    struct spread falls = spread_of(fall_v, type->series);
    struct spread levels = spread_of(bank_v, type->series);
    struct finding worst = calm;
    for (int bank = 0; bank < type->series; bank++) {
        float others_v = mean_of_others(&levels, bank_v[bank]);
        float alone_v = fall_v[bank] - fmaxf(mean_of_others(&falls, fall_v[bank]), 0);
        /* A balancer drains banks too, but only those above the others. */
        if (others_v > defaults->knee_v && !isnan(alone_v))
            keep_worst(&worst, fminf(alone_v, others_v - bank_v[bank]), bank);
        else if (type->series == 1 && trends->rest_v[bank] > defaults->knee_v)
            keep_worst(&worst, LONE_DRAIN_WEIGHT * fall_v[bank], bank);
    }
    worst.value *= REST_VOLTAGE_LAG_S / fmaxf(REST_VOLTAGE_LAG_S, dt_s);
    return worst;
}

static bool is_resting(const struct battery_type *type, float current_a)
{
    return fabsf(current_a) < REST_RATE * battery_type_capacity_ah(type);
}

static bool stands_idle(const struct battery_type *type, const struct pack_reading *reading)
{
    return isnan(reading->current_a) ? !is_moving(reading->speed_kmh) : is_resting(type, reading->current_a);
}

struct finding trends_imbalance_v(const struct battery_type *type, const struct pack_reading *reading)
{
    struct spread all = spread_of(reading->bank_v, type->series);
    bool is_loaded = !isnan(reading->current_a) && !is_resting(type, reading->current_a);
    float top_v = chemistry_defaults_of(type)->top_v;
    if (is_loaded || !(all.mean > chemistry_defaults_of(type)->knee_v))
        return nothing;
    return (struct finding){fminf(all.max, top_v) - fminf(all.min, top_v), all.min_at};
}

/* The median of those that are known, or NAN if they are under two. Of an even count it is the middle one on the side
 * of `sign`, so that it is a sound bank's even if half of them have fallen. */
static float typical_of(const float *values, int count, float sign)
{
    float known[BANKS_MAX];
    int known_count = 0;
    for (int bank = 0; bank < count; bank++) {
        if (!isnan(values[bank]))
            known[known_count++] = values[bank];
    }
    if (known_count < 2)
        return NAN;
    if (known_count % 2 == 0 && known_count < BANKS_MAX)
        known[known_count++] = sign * FLT_MAX;
    return median_of(known, known_count);
}

/* An internal short pulls a bank down, and the pack with it. A broken sense wire leaves the pack's voltage as it was,
 * so banks that cannot be read, as at 0 V, are judged by what the others leave of the pack's. */
static struct finding collapse(struct trends *trends, const struct battery_type *type,
                               const struct pack_reading *reading, float dt_s)
{
    float series = (float)type->series, current_a = reading->current_a;
    if (isnan(current_a))
        current_a = is_moving(reading->speed_kmh) ? type->limits.max_discharge_a : 0;
    float sag_v = fmaxf(fabsf(current_a), trends->load_swing_a) * chemistry_max_bank_ohm(type);

    struct spread read = spread_of(reading->bank_v, type->series);
    float bank_v[BANKS_MAX], fall_v[BANKS_MAX];
    sensors_infer_banks(reading, type->series, bank_v);
    float exhausted_v = EXHAUSTED_SHARE * type->limits.bank_min_v;
    bool discharges = current_a > 0 && !is_resting(type, current_a);
    for (int bank = 0; bank < type->series; bank++) {
        /* A nearly empty bank does fall away under load, and is still down when the load ends. */
        if (discharges && bank_v[bank] > exhausted_v && trends->collapse_v[bank] < chemistry_defaults_of(type)->knee_v)
            trends->collapse_v[bank] = bank_v[bank];
        fall_v[bank] = -trail(&trends->collapse_v[bank], bank_v[bank], COLLAPSE_LAG_S, dt_s);
    }
    float pack_v = isnan(reading->voltage_v) && read.known == type->series ? read.mean * series : reading->voltage_v;
    float pack_fall_v = -trail(&trends->collapse_pack_v, pack_v, COLLAPSE_LAG_S, dt_s);
    float typical_fall_v = typical_of(fall_v, type->series, -1);
    if (isnan(typical_fall_v + pack_fall_v) || 2 * read.known < type->series)
        return calm;

    struct spread falls = spread_of(fall_v, type->series);
    int bank = falls.max_at;
    bool drives = current_a > DRIVING_RATE * battery_type_capacity_ah(type);
    if (drives && bank_v[bank] > exhausted_v)
        return calm;
    /* The pack and its banks are read at different moments, and an inferred bank takes all of the difference. */
    float explained_v = KNEE_STEEPNESS * fmaxf(typical_fall_v, 0) + (isnan(reading->bank_v[bank]) ? series : 1) * sag_v;
    float below_v = typical_of(bank_v, type->series, 1) - bank_v[bank];
    float value = fminf(fminf(falls.max - explained_v, below_v), 2 * (pack_fall_v - series * typical_fall_v));
    return (struct finding){value * COLLAPSE_WITHIN_S / fmaxf(COLLAPSE_WITHIN_S, dt_s), bank};
}

struct trend_findings trends_step(struct trends *trends, const struct battery_type *type,
                                  const struct pack_reading *reading, float dt_s)
{
    /* The first row of a rest may close a long gap, in which anything may have happened: it counts for little. */
    bool resting = stands_idle(type, reading);
    trends->rested_s = resting ? trends->rested_s + (trends->rested_s > 0 ? dt_s : fminf(dt_s, 1)) : 0;

    float rest_step_s = 0;
    trends->unstepped_s += dt_s;
    if (trends->unstepped_s >= REST_STEP_S) {
        rest_step_s = trends->unstepped_s;
        trends->unstepped_s = 0;
    }

    struct trend_findings found;
    found.change_v_per_s = voltage_change(trends, type, reading, dt_s);
    found.collapse_v = collapse(trends, type, reading, dt_s);
    found.rise_c_per_s = temperature_rise(trends, type->series, reading->bank_temp_c, dt_s);
    found.above_others_c = trends_above_others_c(type, reading);
    found.rest_rise_c = rest_rise(trends, type->series, reading->bank_temp_c, rest_step_s, dt_s);
    found.rest_drain_v = rest_drain(trends, type, reading->bank_v, rest_step_s, dt_s);
    found.imbalance_v = trends->rested_s > TEMP_SETTLES_S ? trends_imbalance_v(type, reading) : nothing;
    /* With neither current nor speed it may be under load, which parts the banks at once but warms them only slowly. */
    if (isnan(reading->current_a) && isnan(reading->speed_kmh)) {
        found.rest_drain_v = calm;
        found.imbalance_v = nothing;
    }
    learn_temp_step(trends, type->series, reading->bank_temp_c);
    return found;
}
