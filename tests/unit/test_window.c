#include "agent/link/window.h"
#include "tests/unit/unit.h"

/* Sends an endless backlog for an hour to a server that answers after `answer_ms`, or never. */
static int send_for_an_hour(int64_t answer_ms, int *reconnections)
{
    struct window window;
    window_init(&window, 50);
    int sent = 0;
    for (int64_t now_ms = 0; now_ms < 3600000; now_ms += 10) {
        while (window.count > 0 && now_ms - window.in_flight[0].sent_ms >= answer_ms)
            window_acknowledge(&window, window.in_flight[0].key, now_ms);
        if (window_expire(&window, now_ms)) {
            ++*reconnections;
            window_restart(&window);
        }
        while (window_admit_backlog(&window, now_ms))
            window_add(&window, (struct report_key){1, (uint64_t)++sent}, false, now_ms);
    }
    return sent;
}

TEST(the_backlog_is_paced_by_its_rate_limit_and_by_acks)
{
    int reconnections = 0;
    assert_near(send_for_an_hour(20, &reconnections), 50 * 3600, 10);
    assert_near(send_for_an_hour(2000, &reconnections), WINDOW_PACED_BACKLOG * 1800, 10);
    assert_int_equal(reconnections, 0);
}

TEST(a_silent_server_is_probed_ever_more_rarely)
{
    int reconnections = 0;
    assert_between(send_for_an_hour(INT64_MAX, &reconnections), 30, 100);
    assert_between(reconnections, 3, 8);
}

TEST(reports_lost_together_double_the_time_out_once)
{
    struct window window;
    window_init(&window, 0);
    for (int i = 0; i < 20; i++)
        window_add(&window, (struct report_key){1, (uint64_t)i}, false, 100 * i);
    for (int64_t now_ms = 0; window.count > 0; now_ms += 10)
        window_expire(&window, now_ms);
    assert_int_equal(window.timeout_ms, 2 * WINDOW_FIRST_TIMEOUT_MS);
}

/* A vehicle with no backlog, and a server that answers at once unless the report is `lost`. */
struct ride {
    struct window window;
    uint64_t sequence, unbroken_from;
    int kept, asked;
};

static void send_live(struct ride *ride, bool lost, int64_t now_ms)
{
    struct report_key key = {1, ++ride->sequence}, covered[WINDOW_SIZE];
    bool defers = window_may_defer(&ride->window, ride->kept++, now_ms);
    window_add(&ride->window, key, defers, now_ms);
    ride->asked += !defers;
    if (lost)
        ride->unbroken_from = ride->sequence + 1;
    if (lost || defers)
        return;
    window_acknowledge(&ride->window, key, now_ms);
    ride->kept -=
        1 + window_take_run(&ride->window, &(struct ack_run){1, ride->unbroken_from, ride->sequence}, covered);
}

static struct ride ride_of(int reports, int64_t every_ms)
{
    struct ride ride = {.unbroken_from = 1};
    window_init(&ride.window, 50);
    for (int i = 0; i < reports; i++) {
        assert_false(window_expire(&ride.window, i * every_ms));
        assert_int_equal(ride.window.count, ride.kept);
        send_live(&ride, false, i * every_ms);
    }
    return ride;
}

TEST(a_ride_requests_an_ack_once_a_minute_and_a_parked_vehicle_every_time)
{
    struct ride ridden = ride_of(61, 10000), parked = ride_of(61, 240000);
    assert_int_equal(ridden.asked, 11);
    assert_int_equal(ridden.kept, 0);
    assert_int_equal(parked.asked, 61);
}

TEST(a_report_missing_from_a_cumulative_ack_times_out_soon_after_the_request)
{
    struct ride ride = ride_of(2, 10000);
    for (int i = 2; i <= 6; i++)
        send_live(&ride, i == 2, i * 10000);
    assert_int_equal(ride.window.count, 2); /* the lost one, and the one before it */
    assert_int_equal(window_next_ms(&ride.window, 60000), 60000 + WINDOW_FIRST_TIMEOUT_MS);
    window_expire(&ride.window, 60000 + WINDOW_FIRST_TIMEOUT_MS);
    assert_int_equal(ride.window.count, 0);
    assert_false(window_may_defer(&ride.window, ride.kept, 70000));
}

TEST(deferred_reports_are_resent_without_backoff_if_none_follows)
{
    struct ride stalled = ride_of(3, 10000), stopping = stalled;
    assert_false(window_expire(&stalled.window, 20000 + WINDOW_LONGEST_DEFERRAL_MS));
    assert_int_equal(stalled.window.count, 0);
    assert_false(stalled.window.silent);

    window_stop_deferring(&stopping.window);
    assert_true(window_holds(&stopping.window, (struct report_key){1, 2}));
    assert_false(window_holds(&stopping.window, (struct report_key){1, 3}));
}

TEST(a_new_connection_requests_an_ack_at_once)
{
    struct ride ride = ride_of(1, 10000);
    assert_true(window_may_defer(&ride.window, 0, 10000));
    window_restart(&ride.window);
    assert_false(window_may_defer(&ride.window, 0, 10000));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_backlog_is_paced_by_its_rate_limit_and_by_acks),
        cmocka_unit_test(a_silent_server_is_probed_ever_more_rarely),
        cmocka_unit_test(reports_lost_together_double_the_time_out_once),
        cmocka_unit_test(a_ride_requests_an_ack_once_a_minute_and_a_parked_vehicle_every_time),
        cmocka_unit_test(a_report_missing_from_a_cumulative_ack_times_out_soon_after_the_request),
        cmocka_unit_test(deferred_reports_are_resent_without_backoff_if_none_follows),
        cmocka_unit_test(a_new_connection_requests_an_ack_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
