#include "tests/unit/unit.h"

#include "agent/devices/outputs.h"
#include "common/base/clock.h"
#include "common/base/file.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define AWAIT(condition)                                                                                               \
    for (int64_t due_ms = clock_monotonic_ms() + 30 * MS_PER_SECOND; !(condition); clock_sleep_ms(1))                  \
    assert_true(clock_monotonic_ms() < due_ms)

struct puppet {
    struct device device;
    atomic_bool hangs;
    atomic_int steps, decisions;
};

static bool step_puppet(struct device *device, const struct decisions *decisions, struct observation *seen,
                        struct error *err)
{
    (void)err;
    struct puppet *puppet = (struct puppet *)device;
    puppet->decisions += decisions != NULL;
    puppet->steps++;
    while (puppet->hangs)
        clock_sleep_ms(1);
    seen->input.monitor.reading.current_a = 3;
    return true;
}

static void close_puppet(struct device *device)
{
    (void)device;
}

static struct device_thread *start_puppet(struct puppet **puppet, bool acts)
{
    *puppet = device_new(sizeof **puppet, &(struct device){"puppet", EVENT_BOARD_FAULT, step_puppet, close_puppet,
                                                           .acts = acts, .period_ms = 1, .stale_ms = 5000});
    (*puppet)->device.owed.monitor.reading.current_a = READING_LOST;
    struct device_thread *thread = device_start(&(*puppet)->device, &(struct error){""});
    assert_non_null(thread);
    return thread;
}

static void stop(struct device_thread *thread)
{
    device_ask_to_stop(thread);
    device_await_stop(thread);
}

TEST(a_decision_reaches_a_device_once_and_only_if_it_may_act)
{
    for (int acts = 0; acts <= 1; acts++) {
        struct puppet *puppet;
        struct device_thread *thread = start_puppet(&puppet, acts);
        device_emit(thread, &(struct decisions){0});
        int steps = puppet->steps;
        AWAIT(puppet->steps > steps + 10);
        assert_int_equal(puppet->decisions, acts);
        stop(thread);
    }
}

TEST(a_hung_device_holds_up_no_one_and_its_reading_turns_into_a_fault)
{
    struct puppet *puppet;
    struct device_thread *thread = start_puppet(&puppet, true);
    AWAIT(puppet->steps > 1);
    puppet->hangs = true;
    device_emit(thread, &(struct decisions){0});

    struct observation seen;
    device_take(thread, clock_monotonic_ms(), &seen);
    assert_near(seen.input.monitor.reading.current_a, 3, 0);
    assert_null(conditions_cause(&seen.conditions, EVENT_BOARD_FAULT));
    device_take(thread, clock_monotonic_ms() + MS_PER_MINUTE, &seen);
    assert_true(seen.input.monitor.reading.current_a == READING_LOST);
    assert_string_equal(seen.conditions.causes[0], "puppet: too slow to answer");
    puppet->hangs = false;
    stop(thread);
}

static const char *const led_files[] = {"max_brightness", "brightness"};

static bool is_lit(const char *folder)
{
    char path[PATH_SIZE];
    struct error err;
    AUTO_TEXT struct text content = {0};
    assert_true(path_join(path, folder, led_files[1], &err) && file_read(path, 16, &content, &err));
    return strcmp(text_string(&content), "0") != 0;
}

TEST(outputs_are_off_at_the_start_and_when_the_control_loop_falls_silent)
{
    char folder[] = "/tmp/ampherd-led-XXXXXX", paths[COUNT_OF(led_files)][PATH_SIZE];
    struct error err;
    static struct wiring wiring;
    assert_true(mkdtemp(folder) && wiring_add(&wiring, WIRE_CHARGE_SWITCH, folder, &err));
    for (size_t i = 0; i < COUNT_OF(led_files); i++)
        assert_true(path_join(paths[i], folder, led_files[i], &err) && file_replace(paths[i], "1", 1, 0600, &err));

    struct device_thread *thread = device_start(outputs_open(&wiring, WIRES_OF_POWER, 1000), &err);
    AWAIT(!is_lit(folder));
    struct decisions allowed = {.output.monitor.protection.charge_allowed = true};
    AWAIT((device_emit(thread, &allowed), is_lit(folder)));
    AWAIT(!is_lit(folder));
    stop(thread);
    assert_int_equal(unlink(paths[0]) + unlink(paths[1]) + rmdir(folder), 0);
}

/* Steps each second from `from_s` up to `to_s`, and returns how many events that gives. */
static int count_events(struct herald *herald, bool failing, int from_s, int to_s)
{
    struct conditions now = {0};
    if (failing)
        conditions_set(&now, EVENT_BOARD_FAULT, "gone");
    struct report_event events[OBSERVATION_MAX_EVENTS];
    int count = 0;
    for (int second = from_s; second < to_s; second++)
        count += herald_step(herald, &now, second * MS_PER_SECOND, events, COUNT_OF(events));
    return count;
}

TEST(a_loose_plug_settles_into_one_fault_that_still_ends)
{
    struct herald herald;
    herald_init(&herald, &(struct conditions){0}, 0);
    int events = 0;
    for (int second = 0; second < 3600; second += 20)
        events +=
            count_events(&herald, true, second, second + 2) + count_events(&herald, false, second + 2, second + 20);
    assert_between(events, 1, 7);
    assert_non_null(conditions_cause(&herald.told, EVENT_BOARD_FAULT));
    assert_int_equal(count_events(&herald, false, 3600, 3900), 1);
}

TEST(a_sensor_fault_is_withheld_only_while_a_device_excuses_it)
{
    struct herald herald;
    struct event raised = {EVENT_VOLTAGE_SENSOR_FAULT, false, 2, NAN}, ended = {raised.kind, true, 2, NAN};
    herald_init(&herald, &(struct conditions){0}, 0);
    assert_false(herald_withholds(&herald, &raised, 0));
    herald_excuse(&herald, 0);
    assert_false(herald_withholds(&herald, &ended, 0));
    assert_false(herald_withholds(&herald, &(struct event){EVENT_OVER_TEMPERATURE, false, 0, 50}, 0));
    assert_true(herald_withholds(&herald, &raised, 0));
    assert_true(herald_withholds(&herald, &ended, 0));
    assert_int_equal(count_events(&herald, false, 0, 60), 0);

    herald_excuse(&herald, 60 * MS_PER_SECOND);
    assert_true(herald_withholds(&herald, &raised, 60 * MS_PER_SECOND));
    assert_int_equal(count_events(&herald, false, 60, 120), 1);
    assert_false(herald_withholds(&herald, &ended, 120 * MS_PER_SECOND));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_decision_reaches_a_device_once_and_only_if_it_may_act),
        cmocka_unit_test(a_hung_device_holds_up_no_one_and_its_reading_turns_into_a_fault),
        cmocka_unit_test(outputs_are_off_at_the_start_and_when_the_control_loop_falls_silent),
        cmocka_unit_test(a_loose_plug_settles_into_one_fault_that_still_ends),
        cmocka_unit_test(a_sensor_fault_is_withheld_only_while_a_device_excuses_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
