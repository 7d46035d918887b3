#include "agent/run/pack_exchange.h"

#include "common/base/clock.h"
#include "common/wire/monitor_state.h"
#include "common/wire/topics.h"

#include <math.h>
#include <string.h>

/* Offers come sooner while little is known, as each then adds much. */
#define SOONEST_OFFER_S 3600.0
#define LATEST_OFFER_S 86400.0

enum {
    ABOARD,
    DEPARTED
};

void pack_exchange_init(struct pack_exchange *exchange)
{
    *exchange = (struct pack_exchange){.lock = PTHREAD_MUTEX_INITIALIZER};
}

void pack_exchange_free(struct pack_exchange *exchange)
{
    for (size_t i = 0; i < COUNT_OF(exchange->offers); i++)
        text_free(&exchange->offers[i].message);
    json_object_put(exchange->answer);
}

void pack_exchange_receive(void *context, const void *payload, size_t size)
{
    struct pack_exchange *exchange = context;
    struct pack_memory memory;
    struct error err;
    json_object *answer = pack_memory_parse(payload, size, &memory, &err);
    if (!answer) {
        log_limited(&exchange->complaints, "the server's memory of a pack is ignored: %s", err.message);
        return;
    }
    pthread_mutex_lock(&exchange->lock);
    if (memory.gauge && strcmp(memory.pack_id, exchange->offers[ABOARD].pack_id) == 0) {
        json_object *earlier = exchange->answer;
        exchange->answer = answer;
        exchange->answered = memory;
        answer = earlier;
    }
    for (size_t i = 0; i < COUNT_OF(exchange->offers); i++) {
        if (strcmp(memory.pack_id, exchange->offers[i].pack_id) == 0)
            exchange->offers[i].pack_id[0] = '\0';
    }
    pthread_mutex_unlock(&exchange->lock);
    json_object_put(answer);
}

static void make_offer(struct pack_exchange *exchange, int slot, const char *pack_id, double watched_s,
                       json_object *gauge)
{
    struct pack_memory memory = {.watched_s = (int64_t)watched_s, .gauge = gauge};
    STRING_COPY(memory.pack_id, pack_id);
    AUTO_JSON json_object *message = pack_memory_write(&memory);

    struct pack_offer *offer = &exchange->offers[slot];
    pthread_mutex_lock(&exchange->lock);
    STRING_COPY(offer->pack_id, pack_id);
    text_clear(&offer->message);
    text_add(&offer->message, json_text(message));
    offer->retry = (struct retry){0};
    pthread_mutex_unlock(&exchange->lock);
}

static void plan_next_offer(struct pack_exchange *exchange)
{
    exchange->next_offer_s = exchange->watched_s + fmin(fmax(exchange->watched_s, SOONEST_OFFER_S), LATEST_OFFER_S);
}

void pack_exchange_meet(struct pack_exchange *exchange, const struct saved *saved, const char *pack_id)
{
    STRING_COPY(exchange->pack_id, pack_id);
    exchange->watched_s = (double)saved_pack_memory(saved, pack_id).watched_s;
    plan_next_offer(exchange);
    make_offer(exchange, ABOARD, pack_id, exchange->watched_s, NULL);
}

void pack_exchange_part(struct pack_exchange *exchange, const struct saved *saved, const char *pack_id)
{
    struct pack_memory memory = saved_pack_memory(saved, pack_id);
    if (memory.gauge)
        make_offer(exchange, DEPARTED, pack_id, (double)memory.watched_s, memory.gauge);
}

static void adopt(struct pack_exchange *exchange, const struct pack_memory *memory, struct monitor *monitor)
{
    struct error err;
    if (!monitor_adopt_pack(monitor, memory->gauge, &err)) {
        log_limited(&exchange->complaints, "the server's memory of pack %s is not used: %s", memory->pack_id,
                    err.message);
        return;
    }
    exchange->watched_s = (double)memory->watched_s;
    plan_next_offer(exchange);
}

static bool take_answer(struct pack_exchange *exchange, struct monitor *monitor)
{
    pthread_mutex_lock(&exchange->lock);
    AUTO_JSON json_object *answer = exchange->answer;
    struct pack_memory memory = exchange->answered;
    exchange->answer = NULL;
    pthread_mutex_unlock(&exchange->lock);
    if (!answer || strcmp(memory.pack_id, exchange->pack_id) != 0 || (double)memory.watched_s <= exchange->watched_s)
        return false;
    adopt(exchange, &memory, monitor);
    return true;
}

static void send_due_offers(struct pack_exchange *exchange, struct uplink *uplink)
{
    int64_t now_ms = clock_monotonic_ms();
    pthread_mutex_lock(&exchange->lock);
    for (size_t i = 0; i < COUNT_OF(exchange->offers); i++) {
        struct pack_offer *offer = &exchange->offers[i];
        if (*offer->pack_id && now_ms >= offer->retry.due_ms && uplink_send(uplink, TOPIC_PACK, offer->message.data))
            retry_note_sent(&offer->retry, now_ms);
    }
    pthread_mutex_unlock(&exchange->lock);
}

bool pack_exchange_step(struct pack_exchange *exchange, struct monitor *monitor, struct uplink *uplink)
{
    const struct pack_reading *reading = &monitor->output.gauged.reading;
    bool at_rest = monitor->output.activity == ACTIVITY_PARKED;
    bool took_over = false;
    if (*exchange->pack_id && !isnan(reading->current_a) && !isnan(monitor->gauge.estimate.soc_pct)) {
        exchange->watched_s += monitor->output.gauged.dt_s;
        took_over = at_rest && !isnan(reading->voltage_v) && take_answer(exchange, monitor);
    }
    if (at_rest && exchange->watched_s >= exchange->next_offer_s) {
        AUTO_JSON json_object *gauge = monitor_save_pack(monitor);
        make_offer(exchange, ABOARD, exchange->pack_id, exchange->watched_s, gauge);
        plan_next_offer(exchange);
    }
    send_due_offers(exchange, uplink);
    return took_over;
}
