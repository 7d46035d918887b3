#include "agent/sim/rental.h"
#include "common/base/language.h"
#include "common/wire/model_file.h"
#include "common/wire/monitor_state.h"
#include "tests/unit/rig.h"

#define HOUR_S 3600.0f

static struct cell_model model;
static struct monitor_config config;

static void configure(enum method_id method)
{
    model_default(CHEMISTRY_NMC, &model);
    config = (struct monitor_config){.type = type_of(CHEMISTRY_NMC, 10, 3), .model = &model, .method = method};
}

static struct monitor_input steady(float current_a, float bank_v)
{
    struct monitor_input input = {0};
    pack_reading_clear(&input.reading);
    input.reading.current_a = current_a;
    input.reading.voltage_v = 10 * bank_v;
    return input;
}

static const struct monitor_output *hold(struct monitor *monitor, struct monitor_input input, int rows, float dt_s)
{
    for (int row = 0; row < rows; row++)
        monitor_step(monitor, &input, dt_s);
    return &monitor->output;
}

TEST(a_gap_is_long_against_the_pace_of_the_series)
{
    const struct {
        float intervals_s[3];
        bool ends_in_gap;
    } series[] = {
        {{1, 1, 100}, false},    {{10, 300, 310}, false},     {{1, 1, 130}, true},
        {{60, 60, 200}, false},  {{300, 300, 600}, false},    {{10, 1000, 1500}, true},
        {{1000, 10, 130}, true}, {{1500, 1500, 1500}, false}, {{7200, 7200, 7200}, true},
    };
    for (size_t i = 0; i < COUNT_OF(series); i++) {
        struct gap_detector detector = {0};
        gap_detector_step(&detector, series[i].intervals_s[0]);
        gap_detector_step(&detector, series[i].intervals_s[1]);
        assert_int_equal(gap_detector_step(&detector, series[i].intervals_s[2]), series[i].ends_in_gap);
    }
}

TEST(the_current_after_a_gap_is_not_counted_over_the_gap)
{
    for (enum method_id method = METHOD_COUNTING; method < METHOD_COUNT; method += METHOD_FUSED) {
        struct monitor monitor;
        configure(method);
        monitor_init(&monitor, &config);
        float before_pct = hold(&monitor, steady(0, 3.9f), 300, 1)->estimate.soc_pct;
        for (int night = 0; night < 2; night++)
            assert_near(hold(&monitor, steady(1, 3.89f), 1, 8 * HOUR_S)->estimate.soc_pct, before_pct, 3);
    }
}

TEST(braking_after_a_gap_does_not_pass_for_a_charger_and_release_the_latch)
{
    struct monitor monitor;
    configure(METHOD_DEFAULT);
    monitor_init(&monitor, &config);
    hold(&monitor, steady(80, 3.7f), 2, 1);
    assert_false(hold(&monitor, steady(0, 3.7f), 30, 1)->protection.discharge_allowed);
    assert_false(hold(&monitor, steady(-2, 3.7f), 1, HOUR_S)->protection.discharge_allowed);
    assert_true(hold(&monitor, steady(-2, 3.7f), 70, 1)->protection.discharge_allowed);
}

TEST(one_reading_after_a_gap_trips_a_danger_but_neither_a_slow_rule_nor_a_release)
{
    struct monitor monitor;
    configure(METHOD_DEFAULT);
    monitor_init(&monitor, &config);
    struct monitor_input input = steady(0, 3.7f);
    input.reading.bank_temp_c[0] = -5;
    hold(&monitor, input, 5, 1);
    input.reading.current_a = -2;
    hold(&monitor, input, 1, HOUR_S);
    assert_false(protection_is_active(&monitor.protection, EVENT_CHARGED_WHILE_COLD));

    input.reading.bank_temp_c[0] = 60;
    assert_false(hold(&monitor, input, 1, 3 * HOUR_S)->protection.discharge_allowed);
    input.reading.bank_temp_c[0] = 20;
    assert_false(hold(&monitor, input, 1, 3 * HOUR_S)->protection.discharge_allowed);
    assert_true(hold(&monitor, input, 1, 3 * HOUR_S)->protection.discharge_allowed);
}

TEST(a_serial_number_decides_a_swap_and_conditions_leave_with_the_pack)
{
    struct monitor monitor;
    struct event_list ended;
    configure(METHOD_DEFAULT);
    monitor_init(&monitor, &config);
    monitor_swap_pack(&monitor, "A", NULL);
    assert_false(monitor_is_other_pack(&monitor, "A", true) || monitor_is_other_pack(&monitor, "", false));
    assert_true(monitor_is_other_pack(&monitor, "B", false) && monitor_is_other_pack(&monitor, "", true));

    hold(&monitor, steady(80, 3.7f), 2, 1);
    monitor_swap_pack(&monitor, "B", &ended);
    assert_int_equal(ended.count, 1);
    assert_true(ended.items[0].kind == EVENT_OVER_CURRENT && ended.items[0].cleared);
    assert_true(isnan(monitor.output.estimate.soc_pct));
}

static json_object *through_text(json_object *saved)
{
    struct error err;
    json_object *read = json_parse(json_text(saved), strlen(json_text(saved)), &err);
    assert_non_null(read);
    json_object_put(saved);
    return read;
}

static void save_and_restore(struct monitor *monitor, enum monitor_save extent, float away_s)
{
    AUTO_JSON json_object *vehicle = through_text(monitor_save_vehicle(monitor, extent, 0));
    AUTO_JSON json_object *pack = through_text(monitor_save_pack(monitor));
    struct error err;
    monitor_init(monitor, &config);
    if (!monitor_restore_vehicle(monitor, vehicle, &err) || !monitor_restore_pack(monitor, pack, away_s, &err))
        fail_msg("%s", err.message);
}

static void assert_same_floats(const char *name, const float *a, const float *b, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (a[i] != b[i] && !(isnan(a[i]) && isnan(b[i])))
            fail_msg("%s[%zu] is %.9g, and %.9g after a restore", name, i, a[i], b[i]);
    }
}

#define assert_same(member)                                                                                            \
    assert_same_floats(#member, (const float *)&a->member, (const float *)&b->member, sizeof a->member / FLOAT_BYTES)

static void assert_same_output(const struct monitor_output *a, const struct monitor_output *b)
{
    assert_same(protection.reading);
    assert_same(protection.extremes);
    assert_int_equal(a->protection.events.count, b->protection.events.count);
    for (int i = 0; i < a->protection.events.count; i++) {
        const struct event *x = &a->protection.events.items[i], *y = &b->protection.events.items[i];
        assert_true(x->kind == y->kind && x->cleared == y->cleared && x->bank == y->bank);
        assert_same(protection.events.items[i].value);
    }
    assert_true(a->protection.charge_allowed == b->protection.charge_allowed);
    assert_true(a->protection.discharge_allowed == b->protection.discharge_allowed);
    assert_true(a->full == b->full && a->low == b->low && a->activity == b->activity && a->estimated == b->estimated);
    if (a->estimated)
        assert_same(gauged);
    assert_same(estimate); /* its situation too, read as a float */
    assert_same(range_km);
    assert_same(full_range_km);
    assert_true(a->lacks_current == b->lacks_current);
    assert_same(range_curve);
}

/* A rental vehicle, read at a changing pace through failing sensors. */
struct rough_life {
    struct sim_rental rental;
    struct random random;
    float dt_s;
    int fault;
};

static float live(struct rough_life *life, struct monitor_input *input)
{
    static const float paces_s[] = {0.02f, 0.3f, 1, 1, 1, 10, 10, 30, 300};
    struct random *random = &life->random;
    if (life->dt_s == 0 || random_below(random, 40) == 0)
        life->dt_s = paces_s[random_below(random, COUNT_OF(paces_s))];
    if (random_below(random, life->fault < 0 ? 60 : 12) == 0)
        life->fault = life->fault < 0 ? (int)random_below(random, 7) : -1;
    float dt_s = random_below(random, 150) == 0 ? (float)random_between(random, 130, 4000) : life->dt_s;
    sim_rental_step(&life->rental, NULL, dt_s);

    *input = (struct monitor_input){life->rental.reading, .reset = random_below(random, 50) == 0,
                                    .charger_present = life->rental.phase == SIM_RENTAL_CHARGING};
    struct pack_reading *reading = &input->reading;
    float *const sensors[] = {&reading->current_a, &reading->current_a, &reading->bank_v[3],
                              &reading->bank_v[4], &reading->speed_kmh, &reading->bank_temp_c[2]};
    const float faulty[] = {NAN, 90, 3.7f, 2.1f, NAN, 70};
    if (life->fault == COUNT_OF(sensors))
        pack_reading_clear(reading);
    else if (life->fault >= 0)
        *sensors[life->fault] = faulty[life->fault];
    return dt_s;
}

/* `restored` is rebuilt from its saved form again and again, so anything that a save leaves out shows soon after. */
static void compare_lives(uint64_t seed, int rows, int *events, int *ridden)
{
    static struct rough_life life;
    static struct monitor unbroken, restored;
    struct sim_rental_options options = sim_rental_typical;
    options.seed = seed;
    life = (struct rough_life){.random = {seed}, .fault = seed % 2 ? -1 : 0};
    sim_rental_init(&life.rental, &config.type, &options);
    config.is_fast_source = seed % 3 != 0;
    monitor_init(&unbroken, &config);
    monitor_init(&restored, &config);
    for (int row = 0; row < rows; row++) {
        struct monitor_input input;
        float dt_s = live(&life, &input);
        struct reported_state reported = {roundf(100 * (float)sim_pack_truth(&life.rental.pack).soc),
                                          (float)life.rental.odometer_km};
        input.reported = seed % 10 >= 5 ? &reported : NULL; /* a box */
        if (seed % 10 == 6)
            input.reading.current_a = NAN;
        if (row < 5 || random_below(&life.random, 8) == 0)
            save_and_restore(&restored, SAVE_CHECKPOINT, 0);
        if (monitor_is_other_pack(&unbroken, life.rental.pack_serial, false))
            monitor_swap_pack(&unbroken, life.rental.pack_serial, NULL);
        if (monitor_is_other_pack(&restored, life.rental.pack_serial, false))
            monitor_swap_pack(&restored, life.rental.pack_serial, NULL);
        assert_same_output(monitor_step(&unbroken, &input, dt_s), monitor_step(&restored, &input, dt_s));
        *events += unbroken.output.protection.events.count;
        *ridden += unbroken.output.activity == ACTIVITY_IN_USE;
    }
}

TEST(saving_and_restoring_at_any_row_changes_no_later_output)
{
    int events = 0, ridden = 0;
    for (enum method_id method = 0; method < METHOD_COUNT; method++) {
        configure(method);
        for (uint64_t seed = 1; seed <= (method == METHOD_DEFAULT ? 6 : 1); seed++)
            compare_lives(10 * (uint64_t)method + seed, 1000, &events, &ridden);
    }
    assert_between(events, 100, 1e4);
    assert_between(ridden, 2000, 1e4);
}

/* Ten minutes' readings a day, with the power off between. Returns the day on which bank 7 is named, or 0. */
static int day_of_suspicion(const float offsets_v[10], float leak_v_per_day, int days)
{
    struct monitor monitor;
    configure(METHOD_COUNTING);
    monitor_init(&monitor, &config);
    for (int day = 1; day <= days; day++) {
        struct monitor_input input = steady(0.1f, 3.8f);
        for (int bank = 0; bank < 10; bank++)
            input.reading.bank_v[bank] = 3.8f + offsets_v[bank] - (bank == 6 ? leak_v_per_day * (float)day : 0);
        if (hold(&monitor, input, 20, 30) && protection_is_active(&monitor.protection, EVENT_SUSPECT_BANK)) {
            assert_int_equal(monitor.protection.rules[rules_find(EVENT_SUSPECT_BANK)].bank, 6);
            return day;
        }
        save_and_restore(&monitor, SAVE_FOR_RESTART, 24 * HOUR_S);
    }
    return 0;
}

TEST(a_bank_that_sinks_over_days_is_named_and_a_scattered_pack_is_not)
{
    const float level_v[10] = {0.004f, -0.006f, 0, 0.002f, -0.003f, 0.001f, 0, 0.003f, -0.002f, 0};
    const float scattered_v[10] = {0.015f, -0.012f, 0, 0.01f, -0.008f, 0.02f, -0.02f, 0.006f, -0.01f, 0};
    assert_between(day_of_suspicion(level_v, 0.001f, 40), 15, 20);
    assert_int_equal(day_of_suspicion(level_v, 0, 20), 0);
    assert_int_equal(day_of_suspicion(scattered_v, 0, 20), 0);
}

TEST(a_restart_keeps_the_latch_and_meets_the_sensors_anew)
{
    struct monitor monitor;
    configure(METHOD_DEFAULT);
    monitor_init(&monitor, &config);
    struct monitor_input with_probe = steady(80, 3.7f);
    with_probe.reading.bank_temp_c[0] = 20;
    hold(&monitor, with_probe, 2, 1);

    save_and_restore(&monitor, SAVE_FOR_RESTART, HOUR_S);
    assert_true(isnan(monitor.output.estimate.soc_pct));
    assert_false(hold(&monitor, steady(0, 3.7f), 30, 1)->protection.discharge_allowed);
    assert_false(protection_is_active(&monitor.protection, EVENT_TEMPERATURE_SENSOR_FAULT));
}

TEST(a_state_from_a_later_release_is_refused)
{
    struct monitor monitor;
    struct error err;
    configure(METHOD_DEFAULT);
    monitor_init(&monitor, &config);
    AUTO_JSON json_object *saved = monitor_save_vehicle(&monitor, SAVE_CHECKPOINT, 0);
    json_set_integer(saved, "version", MONITOR_STATE_VERSION + 1);
    assert_false(monitor_restore_vehicle(&monitor, saved, &err));
    assert_contains(err.message, "version");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_gap_is_long_against_the_pace_of_the_series),
        cmocka_unit_test(the_current_after_a_gap_is_not_counted_over_the_gap),
        cmocka_unit_test(braking_after_a_gap_does_not_pass_for_a_charger_and_release_the_latch),
        cmocka_unit_test(one_reading_after_a_gap_trips_a_danger_but_neither_a_slow_rule_nor_a_release),
        cmocka_unit_test(a_serial_number_decides_a_swap_and_conditions_leave_with_the_pack),
        cmocka_unit_test(saving_and_restoring_at_any_row_changes_no_later_output),
        cmocka_unit_test(a_bank_that_sinks_over_days_is_named_and_a_scattered_pack_is_not),
        cmocka_unit_test(a_restart_keeps_the_latch_and_meets_the_sensors_anew),
        cmocka_unit_test(a_state_from_a_later_release_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
