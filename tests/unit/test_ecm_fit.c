/* The fit of the voltage model, on a simulated fleet whose sensors and packs all differ. */
#include "agent/sim/pack.h"
#include "server/training/stretch.h"
#include "server/training/training.h"
#include "tests/unit/unit.h"

#define CELL_AH 3.0

static const struct battery_type type = {.cell = {CHEMISTRY_NMC, CELL_AH, 2.8f, 4.2f}, .series = 1, .parallel = 1};

struct recorder {
    struct dataset data;
    struct sim_pack pack;
    struct random random;
    double counted_ah;
};

static void begin_log(struct recorder *recorder, double soc, double health, double offset_rate)
{
    struct sim_pack_options options = {.seed = 1, .soc = soc, .ambient_c = 25, .health = health};
    sim_pack_init(&recorder->pack, &type, &options);
    recorder->pack.current_sensor.offset = offset_rate * CELL_AH;
    recorder->counted_ah = 0;
    recorder->data.rating = type.cell;
    struct dataset_log *log = dataset_begin_log(&recorder->data, "simulated");
    log->vehicle = log->pack = recorder->data.count;
}

static void hold(struct recorder *recorder, double rate, int steps, double dt_s)
{
    for (int step = 0; step < steps; step++) {
        struct pack_reading reading;
        struct error err;
        sim_pack_step(&recorder->pack, rate * CELL_AH, dt_s);
        sim_pack_read(&recorder->pack, &reading);
        recorder->counted_ah += reading.current_a * dt_s / 3600;
        struct dataset_row row = {(float)dt_s, reading.current_a,           reading.bank_v[0],
                                  25,          (float)recorder->counted_ah, 0};
        assert_true(dataset_add_row(&recorder->data, &row, &err));
    }
}

static void ride_to(struct recorder *recorder, double soc)
{
    while (sim_pack_truth(&recorder->pack).soc > soc)
        hold(recorder, fmax(random_between(&recorder->random, -0.3, 1.6), 0), 1 + random_below(&recorder->random, 3),
             3);
}

static void charge(struct recorder *recorder)
{
    double rate;
    do {
        rate = sim_pack_charging_current(&recorder->pack, CELL_AH / 2, type.cell.max_v, 30) / CELL_AH;
        hold(recorder, rate, 1, 30);
    } while (rate < -0.02);
}

TEST(tests_are_told_apart_by_their_content)
{
    struct recorder recorder = {0};
    begin_log(&recorder, 1, 1, 0);
    hold(&recorder, 0.05, 600, 60);
    begin_log(&recorder, 1, 1, 0);
    for (int pulse = 0; pulse < 12; pulse++) {
        hold(&recorder, 0, 60, 10);
        hold(&recorder, 1 + pulse % 3, 10, 1);
    }
    begin_log(&recorder, 1, 1, 0);
    hold(&recorder, 1, 200, 10);
    begin_log(&recorder, 1, 1, 0);
    hold(&recorder, 0, 1000, 60);
    ride_to(&recorder, 0.8);
    begin_log(&recorder, 0.5, 1, 0);
    charge(&recorder);

    struct error err;
    assert_true(dataset_anchor(&recorder.data, &err));
    const enum log_kind kinds[] = {LOG_KIND_SLOW, LOG_KIND_PULSE, LOG_KIND_STEADY, LOG_KIND_DRIVE, LOG_KIND_CHARGE};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        assert_int_equal(recorder.data.logs[i].kind, kinds[i]);
    dataset_free(&recorder.data);
}

TEST(a_log_is_cut_at_each_full_charge_and_at_a_gap_under_load)
{
    struct recorder recorder = {0};
    begin_log(&recorder, 0.6, 1, 0);
    charge(&recorder);
    ride_to(&recorder, 0.7);
    hold(&recorder, 1, 1, 3);
    struct dataset_log *log = recorder.data.logs;
    size_t gap = log->count;
    ride_to(&recorder, 0.4);
    log->rows[gap].dt_s = 5000;

    struct error err;
    assert_true(dataset_anchor(&recorder.data, &err));
    assert_int_equal(recorder.data.stretch_count, 3);
    assert_near(log->rows[0].depth_ah, 0.4 * CELL_AH, 0.02 * CELL_AH);
    assert_near(log->rows[gap - 1].depth_ah, 0.3 * CELL_AH, 0.02 * CELL_AH);
    assert_true(isnan(log->rows[gap].depth_ah));
    dataset_free(&recorder.data);
}

TEST(a_fleet_gives_true_depths_despite_offsets_wear_and_a_broken_sensor)
{
    static const struct {
        double soc, health, offset_rate;
    } vehicles[] = {
        {1, 1, 0.015}, {1, 0.9, -0.02}, {1, 0.8, 0.01}, {1, 0.95, -0.01}, {1, 0.85, 0.02}, {0.7, 0.9, 0}, {1, 0.9, 0},
    };
    const size_t never_full = 5, broken = 6;
    struct recorder recorder = {0};
    double depths_ah[COUNT_OF(vehicles)];
    size_t lowest_rows[COUNT_OF(vehicles)];
    for (size_t i = 0; i < COUNT_OF(vehicles); i++) {
        begin_log(&recorder, vehicles[i].soc, vehicles[i].health, vehicles[i].offset_rate);
        recorder.pack.current_sensor.gain_error = i == broken ? -2 : 0;
        hold(&recorder, 0, 5, 60);
        ride_to(&recorder, 0.55);
        /* Only some show their offset by standing parked. */
        hold(&recorder, 0, i % 2 ? 2 : 40, 60);
        ride_to(&recorder, 0.2);
        depths_ah[i] = sim_pack_truth(&recorder.pack).depth_ah;
        lowest_rows[i] = recorder.data.logs[i].count - 1;
        if (i != never_full)
            charge(&recorder);
    }

    static struct cell_model model;
    struct error err;
    assert_true(dataset_anchor(&recorder.data, &err) && train_ecm(&recorder.data, &model, &err));
    for (size_t i = 0; i < broken; i++) {
        double tolerance_ah = (i == never_full ? 0.03 : 0.01) * CELL_AH;
        assert_near(recorder.data.logs[i].rows[lowest_rows[i]].depth_ah, depths_ah[i], tolerance_ah);
    }
    assert_true(isnan(recorder.data.logs[broken].rows[lowest_rows[broken]].depth_ah));
    assert_between(model.ecm.span_spread, 0.04, 0.12);
    dataset_free(&recorder.data);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tests_are_told_apart_by_their_content),
        cmocka_unit_test(a_log_is_cut_at_each_full_charge_and_at_a_gap_under_load),
        cmocka_unit_test(a_fleet_gives_true_depths_despite_offsets_wear_and_a_broken_sensor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
