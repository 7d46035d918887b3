#include "agent/run/obedience.h"

#include <math.h>

#define DOCUMENT "orders"

static bool recall(struct obedience *obedience, const json_object *document, struct error *err)
{
    json_object *orders;
    return json_get(document, "orders", JSON_REQUIRED, json_type_object, &orders, err) &&
           orders_read(orders, &obedience->orders, err) &&
           json_get_double(document, "left_km", JSON_OPTIONAL, 0, ORDERS_MAX_DESTINATION_KM, &obedience->left_km, err);
}

void obedience_init(struct obedience *obedience, const struct saved *saved)
{
    *obedience = (struct obedience){no_orders, .left_km = NAN, .lock = PTHREAD_MUTEX_INITIALIZER};
    const json_object *document = saved_get(saved, DOCUMENT);
    struct error err;
    if (document && !recall(obedience, document, &err)) {
        /* Reports then show no orders, so the server sends them again. */
        log_warning("the saved orders are not used: %s", err.message);
        obedience->orders = no_orders;
        obedience->left_km = NAN;
    }
}

void obedience_save(const struct obedience *obedience, struct saved *saved)
{
    if (obedience->orders.revision == 0)
        return;
    json_object *document = json_object_new_object();
    json_set(document, "orders", orders_write(&obedience->orders));
    json_set_number(document, "left_km", obedience->left_km, 3);
    saved_put(saved, DOCUMENT, document);
}

void obedience_receive(void *context, const void *payload, size_t size)
{
    struct obedience *obedience = context;
    struct error err = {"they are too long"};
    struct orders orders;
    AUTO_JSON json_object *object = size <= ORDERS_MAX_BYTES ? json_parse(payload, size, &err) : NULL;
    if (!object || !orders_read(object, &orders, &err)) {
        log_limited(&obedience->complaints, "orders from the server are ignored: %s", err.message);
        return;
    }
    pthread_mutex_lock(&obedience->lock);
    if (orders.revision > obedience->received.revision)
        obedience->received = orders;
    pthread_mutex_unlock(&obedience->lock);
}

bool obedience_step(struct obedience *obedience, double ridden_km, struct control_input *input)
{
    if (ridden_km > 0)
        obedience->left_km = obedience->left_km > ridden_km ? obedience->left_km - ridden_km : NAN;

    pthread_mutex_lock(&obedience->lock);
    struct orders received = obedience->received;
    pthread_mutex_unlock(&obedience->lock);

    bool are_new = received.revision > obedience->orders.revision;
    if (are_new) {
        if (received.destination_revision != obedience->orders.destination_revision)
            obedience->left_km = received.destination_km;
        input->reset |= received.reset_revision > obedience->orders.reset_revision;
        obedience->orders = received;
    }
    input->speed_cap_kmh = obedience->orders.speed_cap_kmh;
    input->destination_km = (float)obedience->left_km;
    return are_new;
}
