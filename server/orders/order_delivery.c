#include "server/orders/order_delivery.h"

#include "common/wire/mqtt.h"
#include "common/wire/topics.h"
#include "server/orders/orders.h"

#include <string.h>

enum {
    PASS_VEHICLES = 1000 /* checked for an order that has got lost */
};

bool deliver_orders(struct server *server, struct db *db, struct error *err)
{
    static struct sweep sweep = {.size = PASS_VEHICLES}; /* only the job's thread comes here */
    if (!sweep_measure(db, &sweep, err))
        return false;
    AUTO_ROWS db_rows *rows = orders_list_due(db, &sweep, err);
    sweep_move_on(&sweep);
    for (int row = 0; rows && row < db_row_count(rows); row++) {
        struct orders orders;
        const char *vehicle_id = orders_from_row(rows, row, &orders);
        AUTO_JSON json_object *message = orders_write(&orders);
        const char *text = json_text(message);
        if (!mqtt_publish(server->mqtt, topic_of(vehicle_id, TOPIC_ORDERS).text, text, strlen(text), MQTT_RETAINED))
            return true; /* the broker is away, which is logged already */
        if (!orders_mark_sent(db, vehicle_id, orders.revision, err))
            return false;
    }
    return rows != NULL;
}
