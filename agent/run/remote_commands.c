#include "agent/run/remote_commands.h"

#include <math.h>

#define DOCUMENT "orders"

static bool recall(struct remote_commands *remote_commands, const json_object *document, struct error *err)
{
    json_object *orders;
    return json_get(document, "orders", JSON_REQUIRED, json_type_object, &orders, err) &&
           orders_read(orders, &remote_commands->orders, err) &&
           json_get_double(document, "left_km", JSON_OPTIONAL, 0, ORDERS_MAX_DESTINATION_KM, &remote_commands->left_km,
                           err);
}

void remote_commands_init(struct remote_commands *remote_commands, const struct saved *saved)
{
    *remote_commands = (struct remote_commands){no_orders, .left_km = NAN, .lock = PTHREAD_MUTEX_INITIALIZER};
    const json_object *document = saved_get(saved, DOCUMENT);
    struct error err;
    if (document && !recall(remote_commands, document, &err)) {
        /* Reports then show no orders, so the server sends them again. */
        log_warning("the saved orders are not used: %s", err.message);
        remote_commands->orders = no_orders;
        remote_commands->left_km = NAN;
    }
}

void remote_commands_save(const struct remote_commands *remote_commands, struct saved *saved)
{
    if (remote_commands->orders.revision == 0)
        return;
    json_object *document = json_object_new_object();
    json_set(document, "orders", orders_write(&remote_commands->orders));
    json_set_number(document, "left_km", remote_commands->left_km, 3);
    saved_put(saved, DOCUMENT, document);
}

void remote_commands_receive(void *context, const void *payload, size_t size)
{
    struct remote_commands *remote_commands = context;
    struct error err = {"they are too long"};
    struct orders orders;
    AUTO_JSON json_object *object = size <= ORDERS_MAX_BYTES ? json_parse(payload, size, &err) : NULL;
    if (!object || !orders_read(object, &orders, &err)) {
        log_limited(&remote_commands->complaints, "orders from the server are ignored: %s", err.message);
        return;
    }
    pthread_mutex_lock(&remote_commands->lock);
    if (orders.revision > remote_commands->received.revision)
        remote_commands->received = orders;
    pthread_mutex_unlock(&remote_commands->lock);
}

bool remote_commands_step(struct remote_commands *remote_commands, double ridden_km, struct control_input *input)
{
    if (ridden_km > 0)
        remote_commands->left_km = remote_commands->left_km > ridden_km ? remote_commands->left_km - ridden_km : NAN;

    pthread_mutex_lock(&remote_commands->lock);
    struct orders received = remote_commands->received;
    pthread_mutex_unlock(&remote_commands->lock);

    bool are_new = received.revision > remote_commands->orders.revision;
    if (are_new) {
        if (received.destination_revision != remote_commands->orders.destination_revision)
            remote_commands->left_km = received.destination_km;
        input->monitor.reset |= received.reset_revision > remote_commands->orders.reset_revision;
        remote_commands->orders = received;
    }
    input->speed_cap_kmh = remote_commands->orders.speed_cap_kmh;
    input->destination_km = (float)remote_commands->left_km;
    return are_new;
}
