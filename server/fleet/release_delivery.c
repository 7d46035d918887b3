#include "server/fleet/release_delivery.h"

#include "common/base/clock.h"
#include "common/wire/topics.h"
#include "server/fleet/signing_key.h"
#include "server/store/deliveries.h"
#include "server/store/models.h"
#include "server/store/rollouts.h"

enum {
    PASS_MOST_BYTES = 8 << 20 /* so that a large fleet's models do not pile up in memory, or crowd out its acks */
};

struct pass {
    struct mqtt *mqtt;
    struct db *db;
    struct signing_key key;
    int64_t counter; /* of the release in `message` */
    struct text message;
    size_t sent_bytes;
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

bool deliver_releases(struct server *server, struct db *db, struct error *err)
{
    SCOPED(pass_free) struct pass pass = {.mqtt = server->mqtt, .db = db};
    if (!signing_key_load(&server->config, &pass.key, err))
        return false;
    int generation = pass.key.public.generation;
    int64_t now_ms = clock_utc_ms();
    AUTO_ROWS db_rows *due = deliveries_list_due(db, generation, server->config.resend_after_s, now_ms, err);
    if (!due)
        return false;

    int taken = 0;
    for (; taken < db_row_count(due) && pass.sent_bytes < PASS_MOST_BYTES; taken++) {
        struct delivery delivery = delivery_from_row(due, taken);
        if (carries_model(&delivery) && delivery.counter != pass.counter && !sign_release(&pass, delivery.counter, err))
            return false;
        if (!publish(&pass, &delivery))
            break;
    }
    return deliveries_mark(db, due, taken, generation, now_ms, err);
}
