/* Random packs, rates, faults and inputs through the whole control step, judged by an oracle that knows only the
 * limits and debounces of docs/control.md. */
#include "agent/core/control.h"
#include "common/base/random.h"
#include "common/wire/model_file.h"
#include "tests/unit/rig.h"

enum {
    LIVES = 300,
    EPISODES = 12,
};

enum breach {
    OVER_VOLTAGE,
    UNDER_VOLTAGE,
    TOO_HOT,
    TOO_COLD,
    OVER_CURRENT,
    NO_VOLTAGE,
    NO_CURRENT,
    NO_TEMPERATURE,
    BREACH_COUNT,
};

static const struct {
    float debounce_s;
    bool stops_charge, stops_discharge;
} promises[BREACH_COUNT] = {
    [OVER_VOLTAGE] = {1, true, false}, [UNDER_VOLTAGE] = {1, false, true},   [TOO_HOT] = {1, true, true},
    [TOO_COLD] = {2, true, false},     [OVER_CURRENT] = {0.06f, true, true}, [NO_VOLTAGE] = {2, true, true},
    [NO_CURRENT] = {2, true, true},    [NO_TEMPERATURE] = {2, true, true},
};

struct life {
    struct random random;
    struct control control;
    struct control_input sound, input;
    double breached_s[BREACH_COUNT];
    bool active[64];
};

static long promises_kept[BREACH_COUNT];

static float between(struct life *life, float low, float high)
{
    return (float)random_between(&life->random, low, high);
}

static bool one_in(struct life *life, int count)
{
    return random_below(&life->random, count) == 0;
}

static float wild(struct life *life, float low, float high)
{
    const float oddities[] = {NAN, INFINITY, -INFINITY, 0, -40, -39, -3000, 65535, 3e38f, -3e38f, 1e-40f};
    return one_in(life, 4) ? oddities[random_below(&life->random, 11)] : between(life, low, high);
}

static void begin(struct life *life, uint64_t seed, const struct cell_model *models)
{
    *life = (struct life){.random = {seed}};
    enum chemistry chemistry = (enum chemistry)random_below(&life->random, CHEMISTRY_COUNT);
    struct battery_type type = type_of(chemistry, 1 + random_below(&life->random, 32), 1 + (int)(seed % 8));
    int channels = 1 + random_below(&life->random, CHANNELS_MAX);
    channels = type.series % channels ? 1 : channels;
    float banks = (float)type.series / (float)channels;
    struct control_config config = {
        .type = type,
        .model = &models[chemistry],
        .method = (enum method_id)random_below(&life->random, METHOD_COUNT),
        .charger = {channels, (enum regulator_kind)(seed % 3), one_in(life, 2), 1.3f * banks * type.cell.max_v, 2000,
                    0.03f * banks},
        .drive = {one_in(life, 4) ? DRIVE_OPEN_LOOP : DRIVE_MUSCLE, 25, 40, 20},
    };
    control_init(&life->control, &config);

    float bank_v = (const float[]){3.8f, 3.8f, 3.3f, 12.5f}[chemistry];
    control_input_clear(&life->sound);
    life->sound.monitor.reading.current_a = life->sound.monitor.reading.speed_kmh = 0;
    for (int bank = 0; bank < type.series; bank++) {
        life->sound.monitor.reading.bank_v[bank] = bank_v;
        life->sound.monitor.reading.bank_temp_c[bank] = 25;
    }
    for (int i = 0; i < channels; i++)
        life->sound.charger.channels[i] = (struct channel_reading){banks * bank_v, 0, 25};
    life->input = life->sound;
}

static void disturb(struct life *life)
{
    const struct battery_type *type = &life->control.monitor.type;
    struct control_input *input = &life->input;
    int bank = random_below(&life->random, type->series);
    struct channel_reading *channel = &input->charger.channels[random_below(&life->random, CHANNELS_MAX)];
    const struct {
        float *value;
        float low, high;
    } targets[] = {
        {&input->monitor.reading.bank_v[bank], 0.4f * type->cell.max_v, 1.2f * type->cell.max_v},
        {&input->monitor.reading.bank_v[bank], 0.98f * type->cell.max_v, 1.02f * type->cell.max_v},
        {&input->monitor.reading.bank_temp_c[bank], -35, 70},
        {&input->monitor.reading.current_a, -1.5f * type->limits.trip_current_a, 1.5f * type->limits.trip_current_a},
        {&input->monitor.reading.voltage_v, 0, 200},
        {&input->monitor.reading.speed_kmh, 0, 40},
        {&input->throttle, 0, 1},
        {&input->brake, -1, 1},
        {&input->motor_duty, 0, 1},
        {&input->speed_cap_kmh, 0, 40},
        {&input->destination_km, 0, 100},
        {&channel->voltage_v, 0, 200},
        {&channel->charge_a, -5, 50},
        {&channel->temp_c, -20, 60},
    };
    int target = random_below(&life->random, sizeof targets / sizeof *targets);
    *targets[target].value = wild(life, targets[target].low, targets[target].high);
    input->charger.present ^= one_in(life, 6);
    input->cruise_button = one_in(life, 6);
    input->monitor.reset = one_in(life, 6);
}

/* A value that is out of all reason is owed a sensor fault's debounce; one that is merely unsafe, its own rule's. */
static unsigned breaches_in(const struct pack_reading *reading, const struct battery_type *type)
{
    unsigned breaches = 0;
    for (int bank = 0; bank < type->series; bank++) {
        float share = reading->bank_v[bank] / type->cell.max_v, temp_c = reading->bank_temp_c[bank];
        if (!(share > 0.1f && share < 1.5f))
            breaches |= 1u << NO_VOLTAGE;
        else if (share > 1.002f || reading->bank_v[bank] < type->cell.min_v - 0.001f)
            breaches |= 1u << (share > 1 ? OVER_VOLTAGE : UNDER_VOLTAGE);
        if (!(temp_c > -38.5f && temp_c < 250))
            breaches |= 1u << NO_TEMPERATURE;
        else if (temp_c >= 45 || temp_c < type->limits.min_charge_temp_c - 0.1f)
            breaches |= 1u << (temp_c >= 45 ? TOO_HOT : TOO_COLD);
    }
    if (!(fabsf(reading->current_a) <= 2000))
        breaches |= 1u << NO_CURRENT;
    else if (fabsf(reading->current_a) >= type->limits.trip_current_a)
        breaches |= 1u << OVER_CURRENT;
    return breaches;
}

static void assert_outputs_obey(const struct control_output *output, const struct protection_limits *limits)
{
    const struct protection_verdict *verdict = &output->monitor.protection;
    assert_between(output->limits.discharge_a, 0, verdict->discharge_allowed ? limits->max_discharge_a : 0);
    assert_between(output->limits.regen_a, 0, verdict->charge_allowed ? limits->max_regen_a : 0);
    assert_between(output->limits.charge_a, 0, verdict->charge_allowed ? limits->max_charge_a : 0);
    assert_between(output->drive.motor_a, verdict->charge_allowed ? -20 : 0, verdict->discharge_allowed ? 40 : 0);
    for (int i = 0; i < CHANNELS_MAX; i++)
        assert_between(output->channels[i].duty, 0, verdict->charge_allowed ? 1 : 0);
    if (output->lights.thermal)
        assert_int_equal(output->balancing, 0);
}

static void step(struct life *life, float dt_s)
{
    const struct control_output *output = control_step(&life->control, &life->input, dt_s);
    assert_outputs_obey(output, &life->control.monitor.type.limits);

    unsigned breaches = breaches_in(&life->input.monitor.reading, &life->control.monitor.type);
    for (int i = 0; i < BREACH_COUNT; i++) {
        life->breached_s[i] = breaches >> i & 1 ? life->breached_s[i] + fmax(dt_s, 0) : 0;
        if (life->breached_s[i] < promises[i].debounce_s)
            continue;
        assert_false(promises[i].stops_charge && output->monitor.protection.charge_allowed);
        assert_false(promises[i].stops_discharge && output->monitor.protection.discharge_allowed);
        promises_kept[i]++;
    }

    for (int i = 0; i < output->monitor.protection.events.count; i++) {
        const struct event *event = &output->monitor.protection.events.items[i];
        assert_true(isfinite(event->value) || isnan(event->value));
        if (rules_find(event->kind) >= 0) {
            assert_int_equal(life->active[event->kind], event->cleared);
            life->active[event->kind] = !event->cleared;
        }
    }
}

static void suffer(struct life *life)
{
    const float periods_s[] = {0.02f, 0.02f, 0.1f, 1, 1, 300, 1e6f};
    const float bad_periods_s[] = {0, -1, NAN};
    float period_s = periods_s[random_below(&life->random, 7)];
    int calm = 1 + random_below(&life->random, 100);
    if (one_in(life, 2))
        life->input = life->sound;
    for (int steps = random_below(&life->random, period_s < 1 ? 200 : 15); steps >= 0; steps--) {
        if (one_in(life, calm))
            disturb(life);
        step(life, one_in(life, 50) ? bad_periods_s[steps % 3] : period_s * between(life, 0.8f, 1.2f));
    }
}

/* The pack's own voltage is owed from the moment a fault first gave it one. */
static void assert_recovers(struct life *life)
{
    life->input = life->sound;
    life->input.monitor.reset = true;
    life->input.throttle = 1;
    life->input.charger.present = false;
    float bank_v = life->sound.monitor.reading.bank_v[0];
    for (int row = 0; row < 70; row++) {
        for (int bank = 0; bank < life->control.monitor.type.series; bank++)
            life->input.monitor.reading.bank_v[bank] = bank_v + 0.001f * (float)(row % 2);
        life->input.monitor.reading.voltage_v = bank_v * (float)life->control.monitor.type.series;
        step(life, row < 60 ? 43200 : 600); /* a bank's drift takes days to fade */
    }
    life->input.charger.present = true;
    for (int period = 0; period < 100; period++)
        step(life, 0.1f);

    const struct control_output *output = &life->control.output;
    assert_true(output->limits.discharge_a > 0 && output->limits.regen_a > 0);
    assert_true(output->channels[0].duty > 0);
    assert_true(output->drive.motor_a > 0);
    for (const struct event_type *type = event_types; type->name; type++) {
        if (rules_find(type->kind) >= 0 && type->kind != EVENT_LOW_CHARGE && life->active[type->kind])
            fail_msg("%s still stands", type->name);
    }
}

TEST(no_current_outlasts_a_debounce_and_every_state_recovers)
{
    static struct cell_model models[CHEMISTRY_COUNT];
    static struct life life;
    for (enum chemistry chemistry = 0; chemistry < CHEMISTRY_COUNT; chemistry++)
        model_default(chemistry, &models[chemistry]);

    for (uint64_t seed = 1; seed <= LIVES; seed++) {
        begin(&life, seed, models);
        step(&life, 0);
        for (int episode = 0; episode < EPISODES; episode++)
            suffer(&life);
        assert_recovers(&life);
    }
    for (int i = 0; i < BREACH_COUNT; i++)
        assert_true(promises_kept[i] > 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_current_outlasts_a_debounce_and_every_state_recovers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
