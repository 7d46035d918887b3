#include "server/ingest/queue.h"
#include "tests/unit/unit.h"

#include <stdio.h>

enum {
    BATCH = 100,
    SIZE = 500
};

static const struct quota ample = {.burst_mib = 1000, .kib_per_s = 1000};
static const char payload[SIZE];

static enum queue_result add(struct queue *queue, enum lane lane, const char *name, int number)
{
    char id[ID_SIZE];
    snprintf(id, sizeof id, "%s%d", name, number);
    return queue_add(queue, lane, hash_id(id), payload, SIZE);
}

/* Takes a batch, and counts the vehicle's messages in it. */
static int take(struct queue *queue, const char *vehicle_id)
{
    struct message *messages[BATCH];
    int count = queue_take(queue, messages, BATCH), found = 0;
    for (int i = 0; i < count; i++)
        found += strcmp(messages[i]->vehicle_id, vehicle_id) == 0;
    queue_release(queue, messages, count);
    return found;
}

static void finish(struct queue *queue)
{
    queue_close(queue);
    struct message *message;
    while (queue_take(queue, &message, 1) > 0)
        queue_release(queue, &message, 1);
    queue_free(queue);
}

TEST(a_full_backlog_holds_up_no_alarm_and_no_json_sample)
{
    static struct queue queue;
    queue_init(&queue, ample);
    int taken = 0;
    while (add(&queue, LANE_ROUTINE, "backlog", taken) == QUEUE_TAKEN)
        taken++;
    assert_between(taken, LANE_MAX_BYTES / 2.0 / SIZE, (double)LANE_MAX_BYTES / SIZE);

    assert_int_equal(add(&queue, LANE_URGENT, "backlog", 9000), QUEUE_TAKEN);
    assert_int_equal(take(&queue, "backlog9000"), 1);
    assert_int_equal(add(&queue, LANE_JSON, "box", 1), QUEUE_TAKEN);
    assert_int_equal(take(&queue, "box1"), 1);
    finish(&queue);
}

TEST(a_flood_in_any_lane_takes_neither_the_room_nor_the_turn_of_others)
{
    for (enum lane lane = 0; lane < LANE_EXCESS; lane++) {
        static struct queue queue;
        queue_init(&queue, ample);
        while (add(&queue, lane, "flood", 1) == QUEUE_TAKEN)
            continue;
        assert_int_equal(add(&queue, lane, "quiet", 1), QUEUE_TAKEN);
        int found = 0;
        for (int batch = 0; batch <= 2 * VEHICLE_MAX_WAITING / BATCH; batch++)
            found += take(&queue, "quiet1");
        assert_int_equal(found, 1);
        finish(&queue);
    }
}

TEST(a_rate_limit_refills_with_time_but_never_past_its_burst)
{
    struct rate_limit limit = {0};
    assert_near(rate_limit_left_ms(&limit, 100, 5000), 100, 0);
    rate_limit_spend(&limit, 130, 5000);
    assert_near(rate_limit_left_ms(&limit, 100, 5000), -30, 0);
    assert_near(rate_limit_left_ms(&limit, 100, 5050), 20, 0);
    assert_near(rate_limit_left_ms(&limit, 100, 9000), 100, 0);
    rate_limit_spend(&limit, 10, 9000);
    assert_near(rate_limit_left_ms(&limit, 100, 9000), 90, 0);
}

TEST(a_vehicle_may_send_its_burst_and_then_keeps_to_its_rate)
{
    static struct usage_table usage_table = {.quota = {.burst_mib = 1, .kib_per_s = 10}};
    int sent_kib = 0;
    for (int64_t now_ms = 0; now_ms <= 100000; now_ms += 10) {
        while (quota_charge(&usage_table, hash_id("flood"), 1024, now_ms))
            sent_kib++;
        char id[ID_SIZE];
        snprintf(id, sizeof id, "quiet%lld", (long long)now_ms);
        assert_non_null(quota_charge(&usage_table, hash_id(id), 1024, now_ms));
    }
    assert_near(sent_kib, 1024 + 10 * 100, 1);
    usage_table_free(&usage_table);
}

TEST(the_usage_records_of_quiet_vehicles_do_not_pile_up)
{
    static struct usage_table usage_table = {.quota = {.burst_mib = 1, .kib_per_s = 10}};
    for (int vehicle = 0; vehicle < 10 * USAGE_BUCKETS; vehicle++) {
        char id[ID_SIZE];
        snprintf(id, sizeof id, "v%d", vehicle);
        assert_non_null(quota_charge(&usage_table, hash_id(id), SIZE, vehicle));
    }
    int open = 0;
    for (int i = 0; i < USAGE_BUCKETS; i++) {
        for (const struct vehicle_usage *usage = usage_table.buckets[i]; usage; usage = usage->next)
            open++;
    }
    assert_between(open, 1, 1.1 * USAGE_BUCKETS);
    usage_table_free(&usage_table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_backlog_holds_up_no_alarm_and_no_json_sample),
        cmocka_unit_test(a_flood_in_any_lane_takes_neither_the_room_nor_the_turn_of_others),
        cmocka_unit_test(a_rate_limit_refills_with_time_but_never_past_its_burst),
        cmocka_unit_test(a_vehicle_may_send_its_burst_and_then_keeps_to_its_rate),
        cmocka_unit_test(the_usage_records_of_quiet_vehicles_do_not_pile_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
