#include "common/monitor/protection.h"

#include <math.h>

#include "common/base/language.h"
#include "common/battery/chemistry_defaults.h"
#include "common/monitor/activity.h"

#define SMALL_RATE 0.05f /* in C: where a charge ends */
#define RESET_OPEN_S 5.0f
#define CHARGER_SHOWS_AFTER_S 60.0f /* no braking lasts this long */
#define RECHARGED_SHARE 0.02f

void protection_init(struct protection *protection)
{
    /* A charger that is already there at the start has not just been plugged in. */
    *protection = (struct protection){.charger_was_present = true};
    sensors_init(&protection->sensors);
    trends_init(&protection->trends);
}

bool protection_is_active(const struct protection *protection, enum event_kind kind)
{
    int rule = rules_find(kind);
    return rule >= 0 && protection->rules[rule].active;
}

bool protection_sees_heat(const struct protection *protection)
{
    return protection_is_active(protection, EVENT_OVER_TEMPERATURE) ||
           protection_is_active(protection, EVENT_TEMPERATURE_RISING) ||
           protection_is_active(protection, EVENT_HOT_BANK) || protection_is_active(protection, EVENT_WARMING_AT_REST);
}

void protection_list_active(const struct protection *protection, struct event_list *active)
{
    active->count = 0;
    for (enum event_kind kind = EVENT_OVER_VOLTAGE; kind < EVENT_REPORTS_DROPPED; kind++) {
        int rule = rules_find(kind);
        if (rule >= 0 && protection->rules[rule].active)
            event_list_add(active, (struct event){kind, false, protection->rules[rule].bank, NAN});
    }
}

void protection_restore(struct protection *protection, enum event_kind kind, int bank)
{
    int rule = rules_find(kind);
    if (rule >= 0)
        protection->rules[rule] = (struct rule_state){.active = true, .bank = bank};
}

static bool is_charging(const struct battery_type *type, float current_a)
{
    return current_a < -SMALL_RATE * battery_type_capacity_ah(type);
}

static struct finding failure(bool of_pack, uint32_t of_banks)
{
    for (int bank = 0; of_banks && bank < BANKS_MAX; bank++) {
        if (of_banks >> bank & 1)
            return (struct finding){1, bank};
    }
    return (struct finding){of_pack ? 1 : 0, NO_BANK};
}

static void measure_levels(const struct battery_type *type, const struct pack_reading *reading,
                           struct finding *measures)
{
    struct spread volts = spread_of(reading->bank_v, type->series);
    struct spread temps = spread_of(reading->bank_temp_c, type->series);
    bool charging = is_charging(type, reading->current_a);

    measures[MEASURE_HIGHEST_V] = (struct finding){volts.max, volts.max_at};
    measures[MEASURE_LOWEST_V] = (struct finding){volts.min, volts.min_at};
    measures[MEASURE_HOTTEST_C] = (struct finding){temps.max, temps.max_at};
    measures[MEASURE_COLDEST_C] = (struct finding){temps.min, temps.min_at};
    measures[MEASURE_COLDEST_CHARGING_C] = (struct finding){charging ? temps.min : INFINITY, temps.min_at};
    measures[MEASURE_CURRENT_A] = (struct finding){fabsf(reading->current_a), NO_BANK};
    measures[MEASURE_TOPPED_V] = (struct finding){charging ? NAN : volts.max, NO_BANK};
    measures[MEASURE_MOVING_V] = (struct finding){is_moving(reading->speed_kmh) ? volts.max : -INFINITY, NO_BANK};
}

static void measure_trends(struct trends *trends, const struct battery_type *type, const struct pack_reading *reading,
                           float dt_s, struct finding *measures)
{
    struct trend_findings found = trends_step(trends, type, reading, dt_s);
    measures[MEASURE_CHANGE_V_PER_S] = found.change_v_per_s;
    measures[MEASURE_RISE_C_PER_S] = found.rise_c_per_s;
    measures[MEASURE_ABOVE_OTHERS_C] = found.above_others_c;
    measures[MEASURE_REST_RISE_C] = found.rest_rise_c;
    measures[MEASURE_REST_DRAIN_V] = found.rest_drain_v;
    measures[MEASURE_COLLAPSE_V] = found.collapse_v;
    measures[MEASURE_IMBALANCE_V] = found.imbalance_v;
}

/* A trip is restored after a restart, but its sensor may have been taken out of the config meanwhile. With no measure
 * it could never release. A board that is silent has yet to show what it has. */
static void measure_absent_sensors(const struct sensors *sensors, struct finding *measures)
{
    const struct sensor_set *fitted = &sensors->fitted;
    if (sensors->failed.current || sensors->failed.voltage)
        return;
    if (!fitted->current)
        measures[MEASURE_CURRENT_A].value = 0;
    bool has_two_thermometers = fitted->bank_temp & (fitted->bank_temp - 1);
    if (!has_two_thermometers)
        measures[MEASURE_ABOVE_OTHERS_C].value = 0;
    if (!fitted->bank_temp) {
        measures[MEASURE_HOTTEST_C].value = -INFINITY;
        measures[MEASURE_COLDEST_C].value = INFINITY;
        measures[MEASURE_RISE_C_PER_S].value = 0;
    }
}

/* Only the moment of plugging in resets: a charger that caused the trip must not release it by staying there. Where
 * nothing reports a charger, a long charging current shows one. */
static bool reset_given(struct protection *protection, const struct battery_type *type,
                        const struct protection_input *input, float current_a, float dt_s, float flowed_s)
{
    bool was_charging = protection->charging_s >= CHARGER_SHOWS_AFTER_S;
    protection->charging_s = is_charging(type, current_a) ? protection->charging_s + flowed_s : 0;
    bool began_charging = !was_charging && protection->charging_s >= CHARGER_SHOWS_AFTER_S;
    bool plugged_in = input->charger_present && !protection->charger_was_present;
    protection->charger_was_present = input->charger_present;

    bool open = protection->reset_left_s > 0;
    protection->reset_left_s -= dt_s;
    if (!protection_is_active(protection, EVENT_OVER_CURRENT))
        protection->reset_left_s = 0;
    else if (input->reset || plugged_in || began_charging)
        protection->reset_left_s = RESET_OPEN_S;
    return open || protection->reset_left_s > 0;
}

static bool not_empty(struct protection *protection, const struct battery_type *type, float current_a, float lowest_v,
                      float dt_s)
{
    if (!protection_is_active(protection, EVENT_UNDER_VOLTAGE))
        protection->recharged_ah = 0;
    else if (!isnan(current_a))
        protection->recharged_ah = fmaxf(0, protection->recharged_ah - current_a * dt_s / 3600);
    return protection->recharged_ah >= RECHARGED_SHARE * battery_type_capacity_ah(type) ||
           (lowest_v > chemistry_defaults_of(type)->knee_v && !is_charging(type, current_a));
}

/* Another bank's dead sensor blocks by itself. If it kept these trips active too, it would hide the next one. */
static bool tripped_banks_are_read(const struct protection *protection)
{
    static const enum event_kind kinds[] = {EVENT_OVER_VOLTAGE, EVENT_UNDER_VOLTAGE, EVENT_DRAINING_AT_REST,
                                            EVENT_VOLTAGE_COLLAPSE};
    const struct sensor_set *failed = &protection->sensors.failed;
    uint32_t tripped = 0;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const struct rule_state *rule = &protection->rules[rules_find(kinds[i])];
        if (rule->active)
            tripped |= rule->bank == NO_BANK ? UINT32_MAX : 1u << rule->bank;
    }
    return !failed->voltage && !(failed->bank_v & tripped);
}

/* Banks that have collapsed may read 0 V with sound sensors. */
static bool sees_collapse(const struct protection *protection, struct finding now, float collapse_v)
{
    return protection_is_active(protection, EVENT_VOLTAGE_COLLAPSE) || now.value >= collapse_v;
}

void protection_step(struct protection *protection, const struct battery_type *type,
                     const struct protection_input *input, float dt_s, struct protection_verdict *verdict)
{
    if (input->banks_come_and_go)
        protection->sensors.fitted.bank_v = 0;
    sensors_screen(&protection->sensors, type, input->reading, dt_s, &verdict->reading);
    const struct sensor_set *failed = &protection->sensors.failed;
    struct pack_reading filled = verdict->reading;
    if (!failed->bank_v)
        sensors_infer_banks(&verdict->reading, type->series, filled.bank_v);

    float collapse_v = COLLAPSE_SHARE * type->limits.bank_max_v;
    struct finding measures[MEASURE_COUNT];
    measure_levels(type, &filled, measures);
    measure_trends(&protection->trends, type, &filled, dt_s, measures);
    measure_absent_sensors(&protection->sensors, measures);
    measures[MEASURE_CHARGE_PCT] = (struct finding){input->soc_pct, NO_BANK};
    measures[MEASURE_FAILED_VOLTAGES] = failure(
        failed->voltage, sees_collapse(protection, measures[MEASURE_COLLAPSE_V], collapse_v) ? 0 : failed->bank_v);
    measures[MEASURE_DRIFT_V] = input->drift;
    measures[MEASURE_PARKED_LOSS_PCT] = (struct finding){input->mileage.parked_loss_pct, NO_BANK};
    measures[MEASURE_DISAGREEMENT_PCT] = (struct finding){input->mileage.disagreement_pct, NO_BANK};
    measures[MEASURE_FAILED_CURRENT] = failure(failed->current, 0);
    measures[MEASURE_FAILED_TEMPS] = failure(false, failed->bank_temp);

    unsigned given = 0;
    float flowed_s = input->follows_gap ? 0 : dt_s;
    if (reset_given(protection, type, input, filled.current_a, dt_s, flowed_s))
        given |= GIVEN_RESET;
    if (not_empty(protection, type, filled.current_a, measures[MEASURE_LOWEST_V].value, flowed_s))
        given |= GIVEN_NOT_EMPTY;
    if (measures[MEASURE_HIGHEST_V].value < chemistry_defaults_of(type)->top_v)
        given |= GIVEN_OFF_THE_TOP;
    if (measures[MEASURE_HIGHEST_V].value - measures[MEASURE_LOWEST_V].value < collapse_v)
        given |= GIVEN_LEVEL_BANKS;
    if (tripped_banks_are_read(protection))
        given |= GIVEN_VOLTAGES;
    if (!failed->bank_temp)
        given |= GIVEN_TEMPS;

    verdict->events.count = 0;
    unsigned blocks =
        rules_judge(protection->rules, &type->limits, measures, given, dt_s, input->follows_gap, &verdict->events);

    /* Nothing flows before the first voltage has been seen. */
    protection->seen_voltage |= !isnan(measures[MEASURE_LOWEST_V].value);
    verdict->charge_allowed = protection->seen_voltage && !(blocks & BLOCK_CHARGE);
    verdict->discharge_allowed = protection->seen_voltage && !(blocks & BLOCK_DISCHARGE);
    verdict->extremes = (struct pack_extremes){
        measures[MEASURE_HIGHEST_V].value,
        measures[MEASURE_LOWEST_V].value,
        measures[MEASURE_HOTTEST_C].value,
        measures[MEASURE_COLDEST_C].value,
    };
}

uint64_t protection_judge_alone(const struct battery_type *rated, const struct pack_reading *reading, float soc_pct,
                                uint64_t active, struct event_list *changes)
{
    /* A sender may have more probes than its type has banks, and the hot one may be among them. */
    struct battery_type widened = *rated;
    widened.series = BANKS_MAX;
    const struct battery_type *type = &widened;
    struct pack_reading screened = sensors_screen_alone(reading);

    struct finding measures[MEASURE_COUNT];
    measure_levels(type, &screened, measures);
    if (isnan(measures[MEASURE_LOWEST_V].value)) {
        struct finding mean_v = {screened.voltage_v / (float)rated->series, NO_BANK};
        measures[MEASURE_HIGHEST_V] = measures[MEASURE_LOWEST_V] = mean_v;
    }
    measures[MEASURE_CHARGE_PCT] = (struct finding){soc_pct, NO_BANK};
    measures[MEASURE_ABOVE_OTHERS_C] = trends_above_others_c(type, &screened);
    measures[MEASURE_IMBALANCE_V] = trends_imbalance_v(type, &screened);
    changes->count = 0;
    return rules_judge_alone(&type->limits, measures, active, changes);
}
