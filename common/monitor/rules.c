#include "common/monitor/rules.h"

#include <math.h>

#include "common/base/language.h"

enum side {
    BELOW = -1,
    ABOVE = 1,
};

/* A threshold is `times` the battery type's limit, `plus` a constant. */
struct threshold {
    float times, plus;
};

struct rule {
    enum event_kind kind;
    enum measure measure;
    enum side side; /* of the threshold that is unsafe; the threshold itself is too */
    size_t limit;
    struct threshold trip;
    float debounce_s;
    struct threshold release;
    float release_s;
    unsigned blocks;
    unsigned needs; /* GIVEN_ flags */
};

#define LIMIT(name) offsetof(struct protection_limits, name)

/* clang-format off */
#define SENSOR_FAULT ABOVE, 0, {0, 1}, 2, {0, 1}, 3, BLOCK_BOTH, 0

static const struct rule rules[] = {
    /* A sound charger holds a cell a few mV either side of its rating, so the trip is 6 mV above 4.2 V. */
    {EVENT_OVER_VOLTAGE, MEASURE_HIGHEST_V,
     ABOVE, LIMIT(bank_max_v),         {1.0015f, 0},  1,     {0.988f, 0}, 5,    BLOCK_CHARGE, GIVEN_VOLTAGES},
    /* An empty bank rebounds as soon as the load is off; releasing on that alone would make the motor stutter. */
    {EVENT_UNDER_VOLTAGE, MEASURE_LOWEST_V,
     BELOW, LIMIT(bank_min_v),         {1, -0.0005f}, 1,     {1.04f, 0},  10,   BLOCK_DISCHARGE,
     GIVEN_VOLTAGES | GIVEN_NOT_EMPTY},
    {EVENT_OVER_TEMPERATURE, MEASURE_HOTTEST_C,
     ABOVE, LIMIT(max_temp_c),         {1, 0},        1,     {1, -5},     10,   BLOCK_BOTH, GIVEN_TEMPS},
    {EVENT_UNDER_TEMPERATURE, MEASURE_COLDEST_C,
     BELOW, LIMIT(min_temp_c),         {1, -0.05f},   2,     {1, 2},      10,   BLOCK_BOTH, GIVEN_TEMPS},
    {EVENT_TOO_COLD_TO_CHARGE, MEASURE_COLDEST_C,
     BELOW, LIMIT(min_charge_temp_c),  {1, -0.05f},   2,     {1, 2},      10,   BLOCK_CHARGE, GIVEN_TEMPS},
    {EVENT_OVER_CURRENT, MEASURE_CURRENT_A,
     ABOVE, LIMIT(trip_current_a),     {1, 0},        0.06f, {0.5f, 0},   1,    BLOCK_BOTH, GIVEN_RESET},
    {EVENT_VOLTAGE_JUMP, MEASURE_CHANGE_V_PER_S,
     ABOVE, LIMIT(max_change_v_per_s), {1, 0},        0.1f,  {0.5f, 0},   10,   BLOCK_BOTH, 0},

    {EVENT_VOLTAGE_SENSOR_FAULT, MEASURE_FAILED_VOLTAGES, SENSOR_FAULT},
    {EVENT_CURRENT_SENSOR_FAULT, MEASURE_FAILED_CURRENT, SENSOR_FAULT},
    {EVENT_TEMPERATURE_SENSOR_FAULT, MEASURE_FAILED_TEMPS, SENSOR_FAULT},

    /* The measured slope only approaches the true one, so a rise right at the limit needs the margin. */
    {EVENT_TEMPERATURE_RISING, MEASURE_RISE_C_PER_S,
     ABOVE, LIMIT(max_rise_c_per_s),   {0.85f, 0},    1.5f,  {0.3f, 0},   60,   BLOCK_BOTH, GIVEN_TEMPS},
    {EVENT_HOT_BANK, MEASURE_ABOVE_OTHERS_C,
     ABOVE, LIMIT(max_temp_spread_c),  {1, 0},        5,     {0.6f, 0},   60,   BLOCK_CHARGE, GIVEN_TEMPS},
    {EVENT_WARMING_AT_REST, MEASURE_REST_RISE_C,
     ABOVE, LIMIT(max_rest_rise_c),    {1, 0},        5,     {0.5f, 0},   600,  BLOCK_CHARGE, GIVEN_TEMPS},
    {EVENT_DRAINING_AT_REST, MEASURE_REST_DRAIN_V,
     ABOVE, LIMIT(max_rest_drain_v),   {1, 0},        30,    {0.5f, 0},   3600, 0, GIVEN_VOLTAGES},
    {EVENT_VOLTAGE_COLLAPSE, MEASURE_COLLAPSE_V,
     ABOVE, LIMIT(bank_max_v), {COLLAPSE_SHARE, 0},   1.5f,  {0.01f, 0},  600,  BLOCK_BOTH,
     GIVEN_VOLTAGES | GIVEN_LEVEL_BANKS},
    /* About twice as far as a sound one strays. */
    {EVENT_SUSPECT_BANK, MEASURE_DRIFT_V,
     ABOVE, LIMIT(bank_max_v),         {SUSPECT_SHARE, 0}, 1, {0.002f, 0}, 60,   0, 0},
    /* A box and its lights take a few points a day. */
    {EVENT_LOSING_CHARGE, MEASURE_PARKED_LOSS_PCT,
     ABOVE, 0,                         {0, 8},        600,   {0, 4},      600,  0, 0},
    {EVENT_CHARGE_DISAGREES, MEASURE_DISAGREEMENT_PCT,
     ABOVE, 0,                         {0, 25},       600,   {0, 15},     600,  0, 0},

    /* Longer than any braking: a charger that we cannot switch off is at work. */
    {EVENT_CHARGED_WHILE_COLD, MEASURE_COLDEST_CHARGING_C,
     BELOW, LIMIT(min_charge_temp_c),  {1, -0.05f},   60,    {1, 2},      60,   0, 0},
    {EVENT_IMBALANCE, MEASURE_IMBALANCE_V,
     ABOVE, LIMIT(max_imbalance_v),    {1, 0},        60,    {0.6f, 0},   60,   0, 0},
    {EVENT_LOW_CHARGE, MEASURE_CHARGE_PCT,
     BELOW, LIMIT(low_charge_pct),     {1, -0.01f},   5,     {1, 5},      5,    0, 0},
    {EVENT_FULL, MEASURE_TOPPED_V,
     ABOVE, LIMIT(full_v),             {1, 0},        10,    {0.985f, 0}, 30,   0, GIVEN_OFF_THE_TOP},
    {EVENT_REGEN_LIMITED, MEASURE_MOVING_V,
     ABOVE, LIMIT(bank_max_v),         {0.98f, 0},    1,     {0.97f, 0},  60,   0, 0},
};
/* clang-format on */

_Static_assert(COUNT_OF(rules) == RULE_COUNT, "RULE_COUNT is the table's length");

/* What one reading after a gap stands for: enough to trip the rules of danger at once. */
#define AFTER_GAP_S 5.0f

/* Sums of time steps fall a rounding short of a whole debounce. */
#define TIMER_SLACK_S 0.001f

void event_list_add(struct event_list *events, struct event event)
{
    if (events->count < EVENTS_MAX)
        events->items[events->count++] = event;
}

int rules_find(enum event_kind kind)
{
    for (int i = 0; i < RULE_COUNT; i++) {
        if (rules[i].kind == kind)
            return i;
    }
    return -1;
}

/* Not negative on the unsafe side. */
static float excess(const struct rule *rule, const struct protection_limits *limits, struct threshold threshold,
                    float value)
{
    float limit = *(const float *)((const char *)limits + rule->limit);
    return (float)rule->side * (value - (threshold.times * limit + threshold.plus));
}

/* A safe moment winds the timer back instead of clearing it, so that a fault that flickers still trips. */
static bool trips(const struct rule *rule, struct rule_state *state, float excess_now, float dt_s)
{
    if (excess_now < 0)
        state->timer_s = fmaxf(0, state->timer_s - dt_s / 2);
    if (!(excess_now >= 0))
        return false;
    state->timer_s += dt_s;
    return state->timer_s >= rule->debounce_s - TIMER_SLACK_S;
}

static bool releases(const struct rule *rule, struct rule_state *state, float excess_now, unsigned given, float dt_s)
{
    bool safe = excess_now < 0 && (given & rule->needs) == rule->needs;
    state->timer_s = safe ? state->timer_s + dt_s : 0;
    return state->timer_s >= rule->release_s - TIMER_SLACK_S;
}

static void emit(struct event_list *events, const struct rule *rule, bool cleared, struct finding found)
{
    bool has_value = isfinite(found.value) && rule->measure < MEASURE_FAILED_VOLTAGES;
    event_list_add(events, (struct event){rule->kind, cleared, found.bank, has_value ? found.value : NAN});
}

unsigned rules_judge(struct rule_state states[RULE_COUNT], const struct protection_limits *limits,
                     const struct finding measures[MEASURE_COUNT], unsigned given, float dt_s, bool is_gap,
                     struct event_list *events)
{
    unsigned blocks = 0;
    for (int i = 0; i < RULE_COUNT; i++) {
        const struct rule *rule = &rules[i];
        struct rule_state *state = &states[i];
        struct finding found = measures[rule->measure];
        /* A gap counts in full only if the readings on both sides of it agree. */
        float span_s = is_gap && state->timer_s == 0 ? fminf(dt_s, AFTER_GAP_S) : dt_s;
        bool changes = state->active
                           ? releases(rule, state, excess(rule, limits, rule->release, found.value), given, span_s)
                           : trips(rule, state, excess(rule, limits, rule->trip, found.value), span_s);
        if (changes) {
            bool cleared = state->active;
            *state = (struct rule_state){.active = !cleared, .bank = cleared ? state->bank : found.bank};
            emit(events, rule, cleared, (struct finding){found.value, state->bank});
        }
        if (state->active)
            blocks |= rule->blocks;
    }
    return blocks;
}

uint64_t rules_judge_alone(const struct protection_limits *limits, const struct finding measures[MEASURE_COUNT],
                           uint64_t active, struct event_list *changes)
{
    static const enum event_kind kinds[] = {
        EVENT_OVER_VOLTAGE, EVENT_UNDER_VOLTAGE, EVENT_OVER_TEMPERATURE, EVENT_UNDER_TEMPERATURE,
        EVENT_OVER_CURRENT, EVENT_HOT_BANK,      EVENT_IMBALANCE,        EVENT_LOW_CHARGE,
    };
    uint64_t judged = 0;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const struct rule *rule = &rules[rules_find(kinds[i])];
        struct finding found = measures[rule->measure];
        bool is_active = active >> rule->kind & 1;
        judged |= UINT64_C(1) << rule->kind;
        if (is_active ? excess(rule, limits, rule->release, found.value) < 0
                      : excess(rule, limits, rule->trip, found.value) >= 0)
            emit(changes, rule, is_active, found);
    }
    return judged;
}
