#include "agent/sim/load/stand_in.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/wire/topics.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

static void make(struct stand_in *stand_in, int64_t made_ms)
{
    if (stand_in->kept_count == stand_in->kept_capacity) {
        stand_in->kept_capacity = 2 * stand_in->kept_capacity + 4;
        stand_in->kept = memory_resize(stand_in->kept, (size_t)stand_in->kept_capacity, sizeof *stand_in->kept);
    }
    stand_in->kept[stand_in->kept_count++] = (struct kept_report){++stand_in->last_sequence, made_ms};
    stand_in->tally->made++;
}

void stand_in_begin(struct stand_in *stand_in, int backlog, int backlog_per_s)
{
    randombytes_buf(&stand_in->sender, sizeof stand_in->sender);
    stand_in->sender.stream = stand_in->sender.stream % INT64_MAX + 1;
    window_init(&stand_in->window, backlog_per_s);
    stand_in->backlog = (uint64_t)backlog;
    int64_t now_ms = clock_monotonic_ms();
    for (int64_t age = backlog; age > 0; age--)
        make(stand_in, now_ms - age * RECORDED_SAMPLES * MS_PER_SECOND);
}

void stand_in_free(struct stand_in *stand_in)
{
    free(stand_in->kept);
}

static struct report_key key_of(const struct stand_in *stand_in, int place)
{
    return (struct report_key){stand_in->sender.stream, stand_in->kept[place].sequence};
}

static void send_kept(struct stand_in *stand_in, int place, bool defers, int64_t now_ms)
{
    AUTO_TEXT struct text packed = {0};
    const struct kept_report *kept = &stand_in->kept[place];
    recording_play(stand_in->recording, &stand_in->sender, kept->sequence, kept->made_ms, &packed);
    if (defers)
        report_stamp_deferral(&packed);
    stand_in->tally->sent +=
        mqtt_publish(stand_in->mqtt, topic_of(stand_in->id, TOPIC_REPORT).text, packed.data, packed.length, MQTT_ONCE);
    window_add(&stand_in->window, key_of(stand_in, place), defers, now_ms);
}

static void send_what_is_due(struct stand_in *stand_in, bool newest_is_due, bool may_defer)
{
    if (stand_in->kept_count == 0)
        return;
    unsigned connection = mqtt_connection(stand_in->mqtt);
    if (connection != stand_in->connection) {
        stand_in->connection = connection;
        newest_is_due = true;
        window_restart(&stand_in->window);
    }
    if (!connection)
        return;

    int64_t now_ms = clock_monotonic_ms();
    int newest = stand_in->kept_count - 1;
    window_expire(&stand_in->window, now_ms);
    if (newest_is_due)
        send_kept(stand_in, newest, may_defer && window_may_defer(&stand_in->window, newest, now_ms), now_ms);
    for (int place = 0; place < stand_in->kept_count; place++) {
        if (window_holds(&stand_in->window, key_of(stand_in, place)))
            continue;
        if (!window_admit_backlog(&stand_in->window, now_ms))
            return;
        send_kept(stand_in, place, false, now_ms);
    }
}

/* Real vehicles ask at different moments, because they set out at different times. */
void stand_in_report(struct stand_in *stand_in, bool may_defer)
{
    make(stand_in, clock_monotonic_ms());
    bool has_turn = (stand_in->sender.boot + stand_in->last_sequence) % (WINDOW_MAX_DEFERRED + 1) == 0;
    send_what_is_due(stand_in, true, may_defer && !has_turn);
}

void stand_in_attend(struct stand_in *stand_in)
{
    if (stand_in->has_ended)
        window_stop_deferring(&stand_in->window);
    send_what_is_due(stand_in, false, false);
}

bool stand_in_is_waiting(const struct stand_in *stand_in)
{
    return stand_in->kept_count > stand_in->window.deferred;
}

/* False if it was settled before. */
static bool settle(struct stand_in *stand_in, uint64_t sequence, bool is_timed)
{
    struct kept_report *kept = stand_in->kept, *end = kept + stand_in->kept_count;
    while (kept < end && kept->sequence != sequence)
        kept++;
    if (kept == end)
        return false;
    int64_t now_ms = clock_monotonic_ms();
    if (is_timed)
        stand_in->tally->latencies[time_earlier(now_ms - kept->made_ms, LATENCY_BUCKETS - 1)]++;
    window_acknowledge(&stand_in->window, (struct report_key){stand_in->sender.stream, sequence}, now_ms);
    memmove(kept, kept + 1, (size_t)(end - kept - 1) * sizeof *kept);
    stand_in->kept_count--;
    return true;
}

void stand_in_hear(struct stand_in *stand_in, const struct ack *ack)
{
    if (ack->stream != stand_in->sender.stream)
        return;
    for (int i = 0; i < ack->stored_count; i++)
        stand_in->tally->stored +=
            settle(stand_in, ack->stored[i], ack->stored[i] > stand_in->backlog && !stand_in->has_ended);
    for (int i = 0; i < ack->refused_count; i++)
        stand_in->tally->refused += settle(stand_in, ack->refused[i], false);
    struct report_key covered[WINDOW_SIZE];
    for (int i = 0, count = window_take_run(&stand_in->window, &ack->run, covered); i < count; i++)
        stand_in->tally->stored += settle(stand_in, covered[i].sequence, false);
    stand_in_attend(stand_in);
}
