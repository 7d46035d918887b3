#include "server/ingest/acks.h"

#include "common/base/logging.h"
#include "common/wire/ack.h"
#include "common/wire/topics.h"

#include <string.h>

enum answer {
    ANSWER_NONE, /* the vehicle keeps the report, for when it is let in */
    ANSWER_STORED,
    ANSWER_REFUSED,
};

static const struct {
    enum metric metric;
    enum answer answer;
} outcomes[] = {
    [OUTCOME_NEW] = {METRIC_MESSAGES_STORED, ANSWER_STORED},
    [OUTCOME_DUPLICATE] = {METRIC_MESSAGES_DUPLICATE, ANSWER_STORED},
    [OUTCOME_INVALID] = {METRIC_REJECTED_INVALID, ANSWER_REFUSED},
    [OUTCOME_UNKNOWN_VEHICLE] = {METRIC_REJECTED_UNKNOWN_VEHICLE, ANSWER_NONE},
    [OUTCOME_REVOKED] = {METRIC_REJECTED_REVOKED, ANSWER_NONE},
    [OUTCOME_EXPIRED] = {METRIC_REJECTED_EXPIRED, ANSWER_REFUSED},
};

void note_rejection(enum metric metric, const char *sender, const char *reason)
{
    static struct log_budget budgets[METRIC_COUNT];
    log_limited(&budgets[metric], "dropped a message from %s: %s", sender, reason);
    metric_add(metric, 1);
}

static void count_entry(const struct entry *entry)
{
    enum metric metric = outcomes[entry->outcome].metric;
    if (outcomes[entry->outcome].answer != ANSWER_STORED) {
        note_rejection(metric, entry->received.vehicle_id, entry->reason.message);
        return;
    }
    if (entry->outcome == OUTCOME_NEW) {
        metric_add(METRIC_SAMPLES_STORED, entry->received.report.sample_count);
        metric_add(METRIC_CLOCKS_CORRECTED, entry->received.clock_corrected);
    }
    metric_add(metric, 1);
}

struct pending_ack {
    const char *vehicle_id; /* NULL when there is none */
    struct ack ack;
};

static void send_ack(struct pending_ack *pending, struct mqtt *mqtt)
{
    if (!pending->vehicle_id)
        return;
    AUTO_TEXT struct text packed = {0};
    ack_pack(&pending->ack, &packed);
    if (!mqtt_publish(mqtt, topic_of(pending->vehicle_id, TOPIC_ACK).text, packed.data, packed.length, MQTT_ONCE))
        metric_add(METRIC_ACKS_UNSENT, 1);
    pending->vehicle_id = NULL;
    pending->ack.stored_count = pending->ack.refused_count = 0;
    pending->ack.run = (struct ack_run){0};
}

static bool can_join(const struct pending_ack *pending, const struct received_report *received)
{
    return pending->vehicle_id && strcmp(pending->vehicle_id, received->vehicle_id) == 0 &&
           pending->ack.stream == received->report.stream &&
           pending->ack.stored_count + pending->ack.refused_count < ACK_MAX_SEQUENCES;
}

/* It covers the reports that deferred their acknowledgement. An invalid report has no vehicle. */
static void add_run(struct ack *ack, const struct vehicle_state *vehicle)
{
    if (vehicle && vehicle->stream == ack->stream && vehicle->unbroken_from != 0)
        ack->run = (struct ack_run){ack->stream, vehicle->unbroken_from, vehicle->sequence};
}

void batch_acknowledge(const struct batch *batch, struct mqtt *mqtt)
{
    struct pending_ack pending = {0};
    for (int i = 0; i < batch->count; i++) {
        const struct entry *entry = batch->entries[i];
        const struct report *report = &entry->received.report;
        enum answer answer = outcomes[entry->outcome].answer;
        count_entry(entry);
        if (answer == ANSWER_NONE || report->origin != ORIGIN_AGENT || report->sequence == 0)
            continue;
        if (entry->outcome == OUTCOME_NEW && report->defers_ack && entry_reaches_run(entry))
            continue;

        if (!can_join(&pending, &entry->received))
            send_ack(&pending, mqtt);
        pending.vehicle_id = entry->received.vehicle_id;
        pending.ack.stream = report->stream;
        add_run(&pending.ack, entry->vehicle);
        if (answer == ANSWER_STORED)
            pending.ack.stored[pending.ack.stored_count++] = report->sequence;
        else
            pending.ack.refused[pending.ack.refused_count++] = report->sequence;
    }
    send_ack(&pending, mqtt);
    metric_add(METRIC_BATCHES, 1);
}
