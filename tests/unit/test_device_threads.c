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

struct fake_device {
    struct device device;
    atomic_bool hangs;
    atomic_int steps, decisions;
};

static bool step_fake(struct device *device, const struct decisions *decisions, struct observation *seen,
                      struct error *err)
{
    (void)err;
    struct fake_device *fake = (struct fake_device *)device;
    fake->decisions += decisions != NULL;
    fake->steps++;
    while (fake->hangs)
        clock_sleep_ms(1);
    seen->input.monitor.reading.current_a = 3;
    return true;
}

static void close_fake(struct device *device)
{
    (void)device;
}

static struct device_thread *start_fake(struct fake_device **fake, bool acts)
{
    *fake = device_new(sizeof **fake, &(struct device){"fake", EVENT_BOARD_FAULT, step_fake, close_fake, .acts = acts,
                                                       .period_ms = 1, .stale_ms = 5000});
    (*fake)->device.fallback.monitor.reading.current_a = READING_LOST;
    struct device_thread *thread = device_start(&(*fake)->device, &(struct error){""});
    assert_non_null(thread);
    return thread;
}

static void stop(struct device_thread *thread)
{
    device_request_stop(thread);
    device_await_stop(thread);
}

TEST(a_decision_reaches_a_device_once_and_only_if_it_may_act)
{
    for (int acts = 0; acts <= 1; acts++) {
        struct fake_device *fake;
        struct device_thread *thread = start_fake(&fake, acts);
        device_send_decisions(thread, &(struct decisions){0});
        int steps = fake->steps;
        AWAIT(fake->steps > steps + 10);
        assert_int_equal(fake->decisions, acts);
        stop(thread);
    }
}

TEST(a_hung_device_blocks_no_caller_and_its_stale_reading_raises_a_fault)
{
    struct fake_device *fake;
    struct device_thread *thread = start_fake(&fake, true);
    AWAIT(fake->steps > 1);
    fake->hangs = true;
    device_send_decisions(thread, &(struct decisions){0});

    struct observation seen;
    device_take(thread, clock_monotonic_ms(), &seen);
    assert_near(seen.input.monitor.reading.current_a, 3, 0);
    assert_null(conditions_cause(&seen.conditions, EVENT_BOARD_FAULT));
    device_take(thread, clock_monotonic_ms() + MS_PER_MINUTE, &seen);
    assert_true(seen.input.monitor.reading.current_a == READING_LOST);
    assert_string_equal(seen.conditions.causes[0], "fake: too slow to answer");
    fake->hangs = false;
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
    AWAIT((device_send_decisions(thread, &allowed), is_lit(folder)));
    AWAIT(!is_lit(folder));
    stop(thread);
    assert_int_equal(unlink(paths[0]) + unlink(paths[1]) + rmdir(folder), 0);
}

/* Steps each second from `from_s` up to `to_s`, and returns how many events that gives. */
static int count_events(struct condition_tracker *tracker, bool failing, int from_s, int to_s)
{
    struct conditions now = {0};
    if (failing)
        conditions_set(&now, EVENT_BOARD_FAULT, "gone");
    struct report_event events[OBSERVATION_MAX_EVENTS];
    int count = 0;
    for (int second = from_s; second < to_s; second++)
        count += condition_tracker_step(tracker, &now, second * MS_PER_SECOND, events, COUNT_OF(events));
    return count;
}

TEST(an_intermittent_connection_raises_one_fault_that_still_clears)
{
    struct condition_tracker tracker;
    condition_tracker_init(&tracker, &(struct conditions){0}, 0);
    int events = 0;
    for (int second = 0; second < 3600; second += 20)
        events +=
            count_events(&tracker, true, second, second + 2) + count_events(&tracker, false, second + 2, second + 20);
    assert_between(events, 1, 7);
    assert_non_null(conditions_cause(&tracker.reported, EVENT_BOARD_FAULT));
    assert_int_equal(count_events(&tracker, false, 3600, 3900), 1);
}

TEST(a_sensor_fault_is_suppressed_only_while_a_device_fault_explains_it)
{
    struct condition_tracker tracker;
    struct event raised = {EVENT_VOLTAGE_SENSOR_FAULT, false, 2, NAN}, ended = {raised.kind, true, 2, NAN};
    condition_tracker_init(&tracker, &(struct conditions){0}, 0);
    assert_false(condition_tracker_suppresses(&tracker, &raised, 0));
    condition_tracker_note_device_fault(&tracker, 0);
    assert_false(condition_tracker_suppresses(&tracker, &ended, 0));
    assert_false(condition_tracker_suppresses(&tracker, &(struct event){EVENT_OVER_TEMPERATURE, false, 0, 50}, 0));
    assert_true(condition_tracker_suppresses(&tracker, &raised, 0));
    assert_true(condition_tracker_suppresses(&tracker, &ended, 0));
    assert_int_equal(count_events(&tracker, false, 0, 60), 0);

    condition_tracker_note_device_fault(&tracker, 60 * MS_PER_SECOND);
    assert_true(condition_tracker_suppresses(&tracker, &raised, 60 * MS_PER_SECOND));
    assert_int_equal(count_events(&tracker, false, 60, 120), 1);
    assert_false(condition_tracker_suppresses(&tracker, &ended, 120 * MS_PER_SECOND));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_decision_reaches_a_device_once_and_only_if_it_may_act),
        cmocka_unit_test(a_hung_device_blocks_no_caller_and_its_stale_reading_raises_a_fault),
        cmocka_unit_test(outputs_are_off_at_the_start_and_when_the_control_loop_falls_silent),
        cmocka_unit_test(an_intermittent_connection_raises_one_fault_that_still_clears),
        cmocka_unit_test(a_sensor_fault_is_suppressed_only_while_a_device_fault_explains_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
