#include "agent/sim/load/load_vehicle.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/wire/topics.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

static void make(struct load_vehicle *vehicle, int64_t made_ms)
{
    if (vehicle->kept_count == vehicle->kept_capacity) {
        vehicle->kept_capacity = 2 * vehicle->kept_capacity + 4;
        vehicle->kept = memory_resize(vehicle->kept, (size_t)vehicle->kept_capacity, sizeof *vehicle->kept);
    }
    vehicle->kept[vehicle->kept_count++] = (struct kept_report){++vehicle->last_sequence, made_ms};
    vehicle->stats->made++;
}

void load_vehicle_begin(struct load_vehicle *vehicle, int backlog, int backlog_per_s)
{
    randombytes_buf(&vehicle->sender, sizeof vehicle->sender);
    vehicle->sender.stream = vehicle->sender.stream % INT64_MAX + 1;
    window_init(&vehicle->order.window, backlog_per_s);
    vehicle->backlog = (uint64_t)backlog;
    int64_t now_ms = clock_monotonic_ms();
    for (int64_t age = backlog; age > 0; age--)
        make(vehicle, now_ms - age * RECORDED_SAMPLES * MS_PER_SECOND);
}

void load_vehicle_free(struct load_vehicle *vehicle)
{
    free(vehicle->kept);
}

/* It has no alarms. */
static int list_kept(void *context, enum spool_order order, struct report_key *keys, int max)
{
    const struct load_vehicle *vehicle = context;
    int count = 0;
    for (; order != SPOOL_ALARMS && count < max && count < vehicle->kept_count; count++) {
        int place = order == SPOOL_NEWEST ? vehicle->kept_count - 1 - count : count;
        keys[count] = (struct report_key){vehicle->sender.stream, vehicle->kept[place].sequence};
    }
    return count;
}

static int compare_sequences(const void *left, const void *right)
{
    const struct kept_report *a = left, *b = right;
    return (a->sequence > b->sequence) - (a->sequence < b->sequence);
}

static struct kept_report *find_kept(const struct load_vehicle *vehicle, uint64_t sequence)
{
    if (vehicle->kept_count == 0)
        return NULL;
    return bsearch(&(struct kept_report){.sequence = sequence}, vehicle->kept, (size_t)vehicle->kept_count,
                   sizeof *vehicle->kept, compare_sequences);
}

static void send_kept(void *context, struct report_key key, bool is_routine)
{
    struct load_vehicle *vehicle = context;
    const struct kept_report *kept = find_kept(vehicle, key.sequence);
    if (!kept)
        return;
    int64_t now_ms = clock_monotonic_ms();
    bool defers =
        is_routine && vehicle->may_defer && window_may_defer(&vehicle->order.window, vehicle->kept_count - 1, now_ms);
    AUTO_TEXT struct text packed = {0};
    recording_play(vehicle->recording, &vehicle->sender, kept->sequence, kept->made_ms, &packed);
    if (defers)
        report_stamp_deferral(&packed);
    vehicle->stats->sent +=
        mqtt_publish(vehicle->mqtt, topic_of(vehicle->id, TOPIC_REPORT).text, packed.data, packed.length, MQTT_ONCE);
    window_add(&vehicle->order.window, key, defers, now_ms);
}

static void send_what_is_due(struct load_vehicle *vehicle, bool may_defer)
{
    if (vehicle->kept_count == 0)
        return;
    vehicle->may_defer = may_defer;
    const struct unacked_reports reports = {vehicle, vehicle->kept_count, list_kept, send_kept};
    /* Its connection may be shared, so where an agent would reconnect it carries on. */
    while (!send_due_reports(&vehicle->order, &reports, mqtt_connection(vehicle->mqtt), !vehicle->has_ended))
        continue;
}

/* Real vehicles request acks at different moments, because they set out at different times. */
void load_vehicle_report(struct load_vehicle *vehicle, bool may_defer)
{
    make(vehicle, clock_monotonic_ms());
    bool has_turn = (vehicle->sender.boot + vehicle->last_sequence) % (WINDOW_MAX_DEFERRED + 1) == 0;
    vehicle->order.newest_is_due = true;
    send_what_is_due(vehicle, may_defer && !has_turn);
}

void load_vehicle_poll(struct load_vehicle *vehicle)
{
    send_what_is_due(vehicle, false);
}

bool load_vehicle_is_waiting(const struct load_vehicle *vehicle)
{
    return vehicle->kept_count > vehicle->order.window.deferred;
}

/* False if it was acknowledged before. */
static bool acknowledge(struct load_vehicle *vehicle, uint64_t sequence, bool is_timed)
{
    struct kept_report *kept = find_kept(vehicle, sequence);
    if (!kept)
        return false;
    int64_t now_ms = clock_monotonic_ms();
    if (is_timed)
        vehicle->stats->latencies[time_earlier(now_ms - kept->made_ms, LATENCY_BUCKETS - 1)]++;
    window_acknowledge(&vehicle->order.window, (struct report_key){vehicle->sender.stream, sequence}, now_ms);
    memmove(kept, kept + 1, (size_t)(vehicle->kept + vehicle->kept_count - kept - 1) * sizeof *kept);
    vehicle->kept_count--;
    return true;
}

void load_vehicle_receive_ack(struct load_vehicle *vehicle, const struct ack *ack)
{
    if (ack->stream != vehicle->sender.stream)
        return;
    for (int i = 0; i < ack->stored_count; i++)
        vehicle->stats->stored +=
            acknowledge(vehicle, ack->stored[i], ack->stored[i] > vehicle->backlog && !vehicle->has_ended);
    for (int i = 0; i < ack->refused_count; i++)
        vehicle->stats->refused += acknowledge(vehicle, ack->refused[i], false);
    struct report_key covered[WINDOW_SIZE];
    for (int i = 0, count = window_take_run(&vehicle->order.window, &ack->run, covered); i < count; i++)
        vehicle->stats->stored += acknowledge(vehicle, covered[i].sequence, false);
    load_vehicle_poll(vehicle);
}
