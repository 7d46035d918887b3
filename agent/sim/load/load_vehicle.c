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
    window_init(&vehicle->window, backlog_per_s);
    vehicle->backlog = (uint64_t)backlog;
    int64_t now_ms = clock_monotonic_ms();
    for (int64_t age = backlog; age > 0; age--)
        make(vehicle, now_ms - age * RECORDED_SAMPLES * MS_PER_SECOND);
}

void load_vehicle_free(struct load_vehicle *vehicle)
{
    free(vehicle->kept);
}

static struct report_key key_of(const struct load_vehicle *vehicle, int place)
{
    return (struct report_key){vehicle->sender.stream, vehicle->kept[place].sequence};
}

static void send_kept(struct load_vehicle *vehicle, int place, bool defers, int64_t now_ms)
{
    AUTO_TEXT struct text packed = {0};
    const struct kept_report *kept = &vehicle->kept[place];
    recording_play(vehicle->recording, &vehicle->sender, kept->sequence, kept->made_ms, &packed);
    if (defers)
        report_stamp_deferral(&packed);
    vehicle->stats->sent +=
        mqtt_publish(vehicle->mqtt, topic_of(vehicle->id, TOPIC_REPORT).text, packed.data, packed.length, MQTT_ONCE);
    window_add(&vehicle->window, key_of(vehicle, place), defers, now_ms);
}

static void send_what_is_due(struct load_vehicle *vehicle, bool newest_is_due, bool may_defer)
{
    if (vehicle->kept_count == 0)
        return;
    unsigned connection = mqtt_connection(vehicle->mqtt);
    if (connection != vehicle->connection) {
        vehicle->connection = connection;
        newest_is_due = true;
        window_restart(&vehicle->window);
    }
    if (!connection)
        return;

    int64_t now_ms = clock_monotonic_ms();
    int newest = vehicle->kept_count - 1;
    window_expire(&vehicle->window, now_ms);
    if (newest_is_due)
        send_kept(vehicle, newest, may_defer && window_may_defer(&vehicle->window, newest, now_ms), now_ms);
    for (int place = 0; place < vehicle->kept_count; place++) {
        if (window_holds(&vehicle->window, key_of(vehicle, place)))
            continue;
        if (!window_admit_backlog(&vehicle->window, now_ms))
            return;
        send_kept(vehicle, place, false, now_ms);
    }
}

/* Real vehicles request acks at different moments, because they set out at different times. */
void load_vehicle_report(struct load_vehicle *vehicle, bool may_defer)
{
    make(vehicle, clock_monotonic_ms());
    bool has_turn = (vehicle->sender.boot + vehicle->last_sequence) % (WINDOW_MAX_DEFERRED + 1) == 0;
    send_what_is_due(vehicle, true, may_defer && !has_turn);
}

void load_vehicle_poll(struct load_vehicle *vehicle)
{
    if (vehicle->has_ended)
        window_stop_deferring(&vehicle->window);
    send_what_is_due(vehicle, false, false);
}

bool load_vehicle_is_waiting(const struct load_vehicle *vehicle)
{
    return vehicle->kept_count > vehicle->window.deferred;
}

/* False if it was acknowledged before. */
static bool acknowledge(struct load_vehicle *vehicle, uint64_t sequence, bool is_timed)
{
    struct kept_report *kept = vehicle->kept, *end = kept + vehicle->kept_count;
    while (kept < end && kept->sequence != sequence)
        kept++;
    if (kept == end)
        return false;
    int64_t now_ms = clock_monotonic_ms();
    if (is_timed)
        vehicle->stats->latencies[time_earlier(now_ms - kept->made_ms, LATENCY_BUCKETS - 1)]++;
    window_acknowledge(&vehicle->window, (struct report_key){vehicle->sender.stream, sequence}, now_ms);
    memmove(kept, kept + 1, (size_t)(end - kept - 1) * sizeof *kept);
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
    for (int i = 0, count = window_take_run(&vehicle->window, &ack->run, covered); i < count; i++)
        vehicle->stats->stored += acknowledge(vehicle, covered[i].sequence, false);
    load_vehicle_poll(vehicle);
}
