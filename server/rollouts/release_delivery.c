#include "server/rollouts/release_delivery.h"

#include "common/base/clock.h"
#include "common/wire/topics.h"
#include "server/keys/signing_key.h"
#include "server/models/models.h"
#include "server/rollouts/deliveries.h"
#include "server/rollouts/rollouts.h"

enum {
    PASS_MAX_BYTES = 8 << 20, /* so that models do not pile up in the broker */
    PASS_VEHICLES = 5000,
    PASS_MAX_MS = 1000,
    MAX_QUEUED = 16, /* so that they do not pile up here, and an ack never waits behind more */
};

struct pass {
    struct mqtt *mqtt;
    struct db *db;
    struct signing_key key;
    int64_t counter; /* of the release in `message` */
    struct text message;
    size_t sent_bytes;
    int64_t ends_ms;
};

static void pass_free(struct pass *pass)
{
    signing_key_free(&pass->key);
    text_free(&pass->message);
}

static bool sign_release(struct pass *pass, int64_t counter, struct error *err)
{
    struct release release;
    AUTO_TEXT struct text file = {0};
    if (!release_find(pass->db, counter, &release, err) || !model_read_file(pass->db, release.model_id, &file, err))
        return false;
    release.file = file.data;
    release.size = file.length;
    text_clear(&pass->message);
    release_write(&release, pass->key.handovers, pass->key.secret, &pass->message);
    pass->counter = counter;
    return true;
}

static bool carries_model(const struct delivery *delivery)
{
    return delivery->step == DELIVERY_SEND && delivery->counter > 0;
}

static bool publish(struct pass *pass, const struct delivery *delivery)
{
    if (carries_model(delivery)) {
        pass->sent_bytes += pass->message.length;
        return mqtt_publish(pass->mqtt, topic_of(delivery->vehicle_id, TOPIC_RELEASE).text, pass->message.data,
                            pass->message.length, MQTT_ONCE);
    }
    /* An empty message removes a retained one. */
    AUTO_TEXT struct text notice = {0};
    if (delivery->step != DELIVERY_CLEAR)
        release_write_notice(delivery->counter, pass->key.handovers, &notice);
    return mqtt_publish(pass->mqtt, topic_of(delivery->vehicle_id, TOPIC_NOTICE).text, text_string(&notice),
                        notice.length, MQTT_RETAINED);
}

/* False if the broker or the acks leave no room in this pass. */
static bool await_room(const struct pass *pass)
{
    while (clock_monotonic_ms() < pass->ends_ms && pass->sent_bytes < PASS_MAX_BYTES) {
        if (mqtt_queued(pass->mqtt) < MAX_QUEUED)
            return true;
        clock_sleep_ms(2);
    }
    return false;
}

bool deliver_releases(struct server *server, struct db *db, struct error *err)
{
    static struct sweep sweep = {.size = PASS_VEHICLES}; /* only the job's thread comes here */
    SCOPED(pass_free) struct pass pass = {.mqtt = server->mqtt, .db = db};
    if (!signing_key_load(&server->config, &pass.key, err) || !sweep_measure(db, &sweep, err))
        return false;
    int generation = pass.key.public.generation;
    int64_t now_ms = clock_utc_ms();
    AUTO_ROWS db_rows *due = deliveries_list_due(db, &sweep, generation, server->config.resend_after_s, now_ms, err);
    if (!due)
        return false;

    int taken = 0;
    pass.ends_ms = clock_monotonic_ms() + PASS_MAX_MS;
    for (; taken < db_row_count(due) && await_room(&pass); taken++) {
        struct delivery delivery = delivery_from_row(due, taken);
        if (carries_model(&delivery) && delivery.counter != pass.counter && !sign_release(&pass, delivery.counter, err))
            return false;
        if (!publish(&pass, &delivery))
            break;
    }
    if (taken == db_row_count(due) && taken < DELIVERIES_MAX_DUE)
        sweep_move_on(&sweep);
    return deliveries_mark(db, due, taken, generation, now_ms, err);
}
