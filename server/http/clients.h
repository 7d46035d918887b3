/* The open HTTP connections, and the limits that stop one from starving the others. Safe from any thread.
 *
 * At any time a connection either waits on its client, and then has a deadline, or is being worked for. When connection
 * slots or memory run short, whoever has kept the server waiting longest is cut off, so a client that is prompt always
 * gets in. Addresses play no part, as behind a proxy all clients have the same one. Requests with a known token and the
 * rest, the public, each have half of the slots for certain, and memory of their own. */
#pragma once

#include "server/db/pool.h"

enum {
    CLIENTS_MAX = 512,
    CLIENTS_MAX_LEAVING = 128, /* cut off, but not yet closed */
};

struct clients;
struct client;

/* Memory that lasts until the client has sent or read it. Buffers with the same `what` count once. */
struct buffer_use {
    const void *what;
    size_t size;
};

struct clients *clients_start(int timeout_s);

/* Once all have left. */
void clients_stop(struct clients *clients);

/* The socket must stay open until client_leave. The wait for a request's headers begins. */
struct client *client_arrive(struct clients *clients, int socket);
void client_leave(struct client *client);

/* The steps of a request, in order. */

void client_await_body(struct client *client, borrower_id borrower);

/* As the body grows. False if there is no room for it. */
MUST_CHECK bool client_hold_body(struct client *client, struct buffer_use body);

/* For a body that takes no memory, and only earns time. */
void client_spool_body(struct client *client, size_t size);

/* Whether so many requests are being worked for, of this borrower or in all, that this one should be turned away. */
bool client_is_over_limit(const struct client *client);

/* False if it has been cut off, so that nobody would learn the outcome. */
MUST_CHECK bool client_work(struct client *client);

/* A reply that is made in parts goes back to client_work for each. */
void client_await_reading(struct client *client, struct buffer_use reply);

void client_await_headers(struct client *client);
