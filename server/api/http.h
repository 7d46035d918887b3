/* The HTTP listener. Each connection has a thread, so a slow request or client holds up no other. */
#pragma once

#include "server/server.h"

struct http;

struct http *http_start(struct server *server, struct error *err);

/* Closes the connections, and waits for the handlers that are running. */
void http_stop(struct http *http);
