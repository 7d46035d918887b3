/* What the threads of a running server share. It holds no fleet state: that is all in the database.
 *
 *     main             keeps the broker connected, and waits for a signal
 *     MQTT receiver    copies each message into a writer's or a request worker's queue
 *     writers          store batches and acknowledge them
 *     request workers  one for each request handler in server/hooks.c
 *     HTTP             one for each connection, borrowing from `pool`, and one that keeps their deadlines
 *     webhooks         delivers alerts
 *     jobs             one for each row of the table in server/jobs.c */
#pragma once

#include "common/battery/battery_type.h"
#include "server/runtime/config.h"

struct db;
struct message;

struct server {
    struct server_config config;
    char share_group[ID_SIZE];              /* see installation_share_group */
    const struct route *routes;             /* server/routes.c */
    const struct ingest_hook *ingest_hooks; /* server/hooks.c */
    /* Commits messages of the JSON topic. It may be given the same again. */
    bool (*store_samples)(const struct server *server, struct db *db, struct message *const *messages, int count,
                          struct error *err);
    struct pool *pool;
    struct ingest *ingest;
    struct request_workers *request_workers;
    struct mqtt *mqtt; /* any thread may mqtt_publish */
};
