/* The HTTP listener. Each connection has a thread, so a slow request holds up no other; clients.h sees to it that
 * a slow client does not either. */
#pragma once

#include "server/runtime/server.h"

struct http;

struct http *http_start(struct server *server, struct error *err);

/* Closes the connections, and waits for the handlers that are running. */
void http_stop(struct http *http);
