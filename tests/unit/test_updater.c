/* The updater on a simulated rental scooter. */
#include "agent/link/model_store.h"
#include "agent/link/updater.h"
#include "agent/sim/rental.h"
#include "common/base/clock.h"
#include "common/base/memory.h"
#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define NEVER_S 2e6f
#define DAY_S 86400

struct vehicle {
    char directory[32];
    struct battery_type type;
    struct public_key key;
    unsigned char secret[crypto_sign_SECRETKEYBYTES];
    struct cell_model configured;
    struct sim_rental rental;
    struct gauge gauge;
    struct updater updater;
    int64_t counter;
    struct report_event event; /* the last */
};

static void open_updater(struct vehicle *vehicle, const json_object *saved)
{
    struct error err;
    vehicle->updater = (struct updater){0};
    struct updater_options options = {vehicle->directory, &vehicle->type, &vehicle->key, &vehicle->configured, saved};
    assert_true(updater_open(&vehicle->updater, &options, &err));
    gauge_init(&vehicle->gauge, &vehicle->type, vehicle->updater.running, METHOD_DEFAULT);
}

static int set_up(void **state)
{
    struct vehicle *vehicle = *state = memory_new(1, sizeof *vehicle);
    STRING_COPY(vehicle->directory, "/tmp/ampherd-updater-XXXXXX");
    assert_true(mkdtemp(vehicle->directory) && sodium_init() >= 0);
    vehicle->type = (struct battery_type){"kick", {CHEMISTRY_NMC, 3.2f, 2.5f, 4.2f}, .series = 10, .parallel = 4};
    protection_limits_unset(&vehicle->type.limits);
    battery_type_fill_limits(&vehicle->type);
    crypto_sign_keypair(vehicle->key.bytes, vehicle->secret);
    model_default(CHEMISTRY_NMC, &vehicle->configured);
    struct sim_rental_options options = sim_rental_typical;
    options.soc = 0.9;
    sim_rental_init(&vehicle->rental, &vehicle->type, &options);
    open_updater(vehicle, NULL);
    return 0;
}

static int tear_down(void **state)
{
    AUTO_FREE struct vehicle *vehicle = *state;
    updater_close(&vehicle->updater);
    char store[PATH_SIZE];
    snprintf(store, sizeof store, "%s/models", vehicle->directory);
    model_store_prune(store, NULL, 0);
    rmdir(store);
    return rmdir(vehicle->directory);
}

/* Every step of every test checks the updater's invariants for a switch of model. */
static void take(struct vehicle *vehicle, const struct pack_reading *reading, float dt_s)
{
    float shown_pct = gauge_step(&vehicle->gauge, reading, dt_s)->soc_pct;
    const struct cell_model *before = vehicle->gauge.model;
    struct updater_events update =
        updater_step(&vehicle->updater, &vehicle->gauge, &(struct gauge_run){*reading, dt_s, 0});
    if (update.event_count > 0)
        vehicle->event = update.events[update.event_count - 1];
    assert_near(vehicle->gauge.estimate.soc_pct, shown_pct, 0);
    if (vehicle->gauge.model != before)
        assert_false(reading->speed_kmh > 1);
}

static void live_a_second(struct vehicle *vehicle)
{
    float shown_pct = vehicle->gauge.estimate.soc_pct;
    sim_rental_step(&vehicle->rental, NULL, 1);
    take(vehicle, &vehicle->rental.reading, 1);
    assert_false(fabsf(vehicle->gauge.estimate.soc_pct - shown_pct) > 0.3f);
}

static void live_until(struct vehicle *vehicle, enum update_phase phase)
{
    for (int second = 0; second < DAY_S && updater_status(&vehicle->updater).phase != phase; second++)
        live_a_second(vehicle);
    assert_int_equal(updater_status(&vehicle->updater).phase, phase);
}

static void send_file(struct vehicle *vehicle, const char *file, size_t size, struct release release)
{
    struct error err;
    struct cell_model model;
    assert_true(model_parse(file, size, &model, &err));
    release.counter = ++vehicle->counter;
    release.file = file;
    release.size = size;
    STRING_COPY(release.battery_type, vehicle->type.id);
    STRING_COPY(release.model_id, model.id);
    AUTO_JSON json_object *handovers = json_object_new_array();
    AUTO_TEXT struct text message = {0};
    release_write(&release, handovers, vehicle->secret, &message);
    inbox_receive_release(vehicle->updater.inbox, message.data, message.length);
    while (!inbox_peek(vehicle->updater.inbox))
        clock_sleep_ms(1);
}

/* The default model, but reading `shift_v` higher and sagging `loss_scale` times as much. */
static void send(struct vehicle *vehicle, float shift_v, float loss_scale, struct trial_terms terms)
{
    struct cell_model model = vehicle->configured;
    for (int point = 0; point < ECM_CURVE_POINTS; point++)
        model.ecm.rest_v[point] += shift_v;
    float *weights = (float *)model.ecm.weights;
    for (size_t i = 0; i < sizeof model.ecm.weights / (sizeof(float)); i++)
        weights[i] *= loss_scale;

    AUTO_TEXT struct text file = {0};
    model_format(&model, NULL, &file);
    send_file(vehicle, file.data, file.length, (struct release){.terms = terms});
}

static void stand(struct vehicle *vehicle, int minutes)
{
    for (int minute = 0; minute < minutes; minute++)
        take(vehicle, &vehicle->rental.reading, 60);
}

static void park(struct vehicle *vehicle)
{
    for (int parked_s = 0; parked_s < 210;) {
        live_a_second(vehicle);
        parked_s = vehicle->gauge.estimate.situation == SITUATION_PARKED ? parked_s + 1 : 0;
    }
}

static void a_model_that_reads_the_charge_otherwise_takes_over_parked_and_with_no_jump(void **state)
{
    struct vehicle *vehicle = *state;
    send(vehicle, 0.08f, 1, (struct trial_terms){300, NEVER_S, 300, 1000});
    live_until(vehicle, UPDATE_PROBATION);
    assert_true(vehicle->rental.rides > 0);
    assert_string_not_equal(vehicle->gauge.model->id, "default-nmc");
    assert_string_equal(vehicle->updater.other->id, "default-nmc");
    float shown_pct = vehicle->gauge.estimate.soc_pct;
    for (int second = 0; second < 60; second++)
        live_a_second(vehicle);
    assert_true(vehicle->gauge.estimate.soc_pct < shown_pct - 1); /* there was a difference to hide */
    live_until(vehicle, UPDATE_RUNNING);
}

static void a_bad_model_is_refused_in_shadow(void **state)
{
    struct vehicle *vehicle = *state;
    send(vehicle, 0, 20, (struct trial_terms){300, NEVER_S, 300, 2});
    live_until(vehicle, UPDATE_REFUSED);
    assert_string_equal(vehicle->gauge.model->id, "default-nmc");
    assert_contains(vehicle->event.detail, "in shadow it erred by");
}

static void a_rollback_on_probation_leaves_nothing_that_the_bad_model_taught(void **state)
{
    struct vehicle *vehicle = *state;
    struct trial_terms lenient = {300, NEVER_S, NEVER_S, 1000};
    send(vehicle, 0.08f, 20, lenient);
    live_until(vehicle, UPDATE_PROBATION);
    while (vehicle->updater.trial.progress.ridden_s < 600)
        live_a_second(vehicle);
    park(vehicle);
    float sound_ratio = vehicle->updater.trial.shadow.health.resistance_ratio;
    assert_true(vehicle->gauge.health.resistance_ratio < sound_ratio / 2);

    const struct embedded_file *old = model_default_file(CHEMISTRY_NMC);
    send_file(vehicle, old->data, old->size, (struct release){.restores = true, .terms = lenient});
    live_until(vehicle, UPDATE_RUNNING);
    assert_string_equal(vehicle->gauge.model->id, "default-nmc");
    assert_near(vehicle->gauge.health.resistance_ratio, sound_ratio, 0.01f);
}

static void restart(struct vehicle *vehicle)
{
    AUTO_JSON json_object *saved = updater_save(&vehicle->updater);
    updater_close(&vehicle->updater);
    open_updater(vehicle, saved);
}

static void a_vehicle_left_parked_switches_untried_and_goes_back_once_ridden_whatever_its_restarts(void **state)
{
    struct vehicle *vehicle = *state;
    park(vehicle);
    send(vehicle, 0, 20, (struct trial_terms){300, 3600, 3600, 2});
    stand(vehicle, 40);
    assert_int_equal(updater_status(&vehicle->updater).phase, UPDATE_SHADOW);
    restart(vehicle);
    stand(vehicle, 3 * 24 * 60);
    assert_int_equal(updater_status(&vehicle->updater).phase, UPDATE_PROBATION);

    restart(vehicle);
    assert_string_not_equal(vehicle->gauge.model->id, "default-nmc");
    live_until(vehicle, UPDATE_GOING_BACK);
    assert_int_equal(vehicle->event.event.kind, EVENT_MODEL_REVERTED);
    assert_contains(vehicle->event.detail, "mV for default-nmc");
    restart(vehicle);
    live_until(vehicle, UPDATE_REVERTED);
    assert_string_equal(vehicle->gauge.model->id, "default-nmc");
    restart(vehicle);
    assert_string_equal(vehicle->gauge.model->id, "default-nmc");
}

TEST(a_saved_record_cannot_name_a_file_outside_the_model_store)
{
    struct error err;
    struct trial_progress progress = {0};
    struct updater_record record = {.terms.worse_ratio = 1, .model_ids[MODEL_PREVIOUS] = "../elsewhere"};
    AUTO_JSON json_object *saved = updater_record_write(&record, &progress);
    assert_false(updater_record_read(saved, &record, &progress, &err));
    assert_contains(err.message, "previous: ");
}

#define ON_A_VEHICLE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_A_VEHICLE(a_model_that_reads_the_charge_otherwise_takes_over_parked_and_with_no_jump),
        ON_A_VEHICLE(a_bad_model_is_refused_in_shadow),
        ON_A_VEHICLE(a_rollback_on_probation_leaves_nothing_that_the_bad_model_taught),
        ON_A_VEHICLE(a_vehicle_left_parked_switches_untried_and_goes_back_once_ridden_whatever_its_restarts),
        cmocka_unit_test(a_saved_record_cannot_name_a_file_outside_the_model_store),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
