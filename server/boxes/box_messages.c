#include "server/boxes/box_messages.h"

#include "server/boxes/box_store.h"
#include "server/ingest/acks.h"

static void count_outcome(const struct delivered_sample *item, const char *sender)
{
    static const enum metric metrics[] = {
        [SAMPLE_STORED] = METRIC_MESSAGES_STORED,   [SAMPLE_DUPLICATE] = METRIC_MESSAGES_DUPLICATE,
        [SAMPLE_INVALID] = METRIC_REJECTED_INVALID, [SAMPLE_UNKNOWN_VEHICLE] = METRIC_REJECTED_UNKNOWN_VEHICLE,
        [SAMPLE_REVOKED] = METRIC_REJECTED_REVOKED, [SAMPLE_EXPIRED] = METRIC_REJECTED_EXPIRED,
    };
    if (item->outcome <= SAMPLE_DUPLICATE) {
        metric_add(metrics[item->outcome], 1);
        return;
    }
    struct error reason;
    bool names_field = item->outcome == SAMPLE_INVALID && *item->refusal.field;
    error_write(&reason, "%s%s%s", names_field ? item->refusal.field : "", names_field ? ": " : "",
                item->refusal.detail);
    note_rejection(metrics[item->outcome], sender, reason.message);
}

bool box_messages_store(const struct server *server, struct db *db, struct message *const *messages, int count,
                        struct error *err)
{
    AUTO_DELIVERY struct box_delivery delivery = {.kept_days = server->config.reports_days, .is_from_vehicles = true};
    for (int i = 0; i < count; i++) {
        box_delivery_add_json(&delivery, i, messages[i]->vehicle_id, messages[i]->payload, messages[i]->size);
        delivery.items[i].sample.arrival_ms = messages[i]->arrival_ms;
    }
    if (!box_delivery_store(&delivery, db, err))
        return false;
    for (int i = 0; i < count; i++)
        count_outcome(&delivery.items[i], messages[i]->vehicle_id);
    metric_add(METRIC_BATCHES, 1);
    return true;
}
