#include "server/api/http.h"

#include "common/base/logging.h"
#include "common/base/memory.h"
#include "server/api/dispatch.h"
#include "server/api/tls.h"
#include "server/metrics.h"

#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_CONNECTIONS = 512,
    IDLE_TIMEOUT_S = 30,
    /* A client that is cut off while it sends never reads the 413, so this much more is read and thrown away. */
    MOST_DISCARDED_BYTES = 32 << 20,
};

struct http {
    struct MHD_Daemon *daemon;
};

struct exchange {
    const struct route *route;
    struct request request;
    struct text body;
    size_t received_bytes;
};

static enum MHD_Result send_reply(struct MHD_Connection *connection, struct reply reply)
{
    if (!reply.response)
        return MHD_NO;
    metric_add(reply.status >= MHD_HTTP_INTERNAL_SERVER_ERROR ? METRIC_HTTP_SERVER_ERRORS
               : reply.status >= MHD_HTTP_BAD_REQUEST         ? METRIC_HTTP_CLIENT_ERRORS
                                                              : METRIC_HTTP_SUCCESSES,
               1);
    reply_with_header(reply, "X-Content-Type-Options", "nosniff");
    if (!MHD_get_response_header(reply.response, MHD_HTTP_HEADER_CACHE_CONTROL))
        reply_with_header(reply, MHD_HTTP_HEADER_CACHE_CONTROL, "no-store");
    enum MHD_Result result = MHD_queue_response(connection, reply.status, reply.response);
    MHD_destroy_response(reply.response);
    return result;
}

static size_t body_limit(const struct route *route)
{
    return route && route->most_body_bytes ? route->most_body_bytes : BODY_MOST_BYTES;
}

static struct reply reply_too_large(const struct route *route)
{
    return reply_problem(MHD_HTTP_CONTENT_TOO_LARGE, "the body is larger than the limit of %zu bytes",
                         body_limit(route));
}

static enum MHD_Result begin(struct exchange *exchange, const char *method, const char *path)
{
    struct MHD_Connection *connection = exchange->request.connection;
    exchange->request.body = &exchange->body;
    exchange->route = route_find(&exchange->request, method, path);

    const char *length = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, MHD_HTTP_HEADER_CONTENT_LENGTH);
    if (length && strtoull(length, NULL, 10) > body_limit(exchange->route) + MOST_DISCARDED_BYTES)
        return send_reply(connection, reply_too_large(exchange->route));
    return MHD_YES;
}

/* The library calls this once for the headers, once for each piece of the body, and once more at the end. */
static enum MHD_Result on_request(void *server, struct MHD_Connection *connection, const char *path, const char *method,
                                  const char *version, const char *piece, size_t *piece_size, void **state)
{
    (void)version;
    struct exchange *exchange = *state;
    if (!exchange) {
        exchange = *state = memory_new(1, sizeof *exchange);
        exchange->request = (struct request){.server = server, .connection = connection};
        return begin(exchange, method, path);
    }

    size_t limit = body_limit(exchange->route);
    if (*piece_size > 0) {
        exchange->received_bytes += *piece_size;
        if (exchange->received_bytes <= limit)
            text_add_bytes(&exchange->body, piece, *piece_size);
        *piece_size = 0;
        return exchange->received_bytes <= limit + MOST_DISCARDED_BYTES ? MHD_YES : MHD_NO;
    }

    if (!exchange->route)
        return send_reply(connection, reply_no_route(method, path));
    if (exchange->received_bytes > limit)
        return send_reply(connection, reply_too_large(exchange->route));
    return send_reply(connection, dispatch(&exchange->request, exchange->route));
}

static void on_completed(void *context, struct MHD_Connection *connection, void **state,
                         enum MHD_RequestTerminationCode code)
{
    (void)context;
    (void)connection;
    (void)code;
    struct exchange *exchange = *state;
    if (exchange)
        text_free(&exchange->body);
    free(exchange);
    *state = NULL;
}

/* The library would not say why it cannot listen. */
static int open_listener(const struct server_config *config, struct error *err)
{
    char port[16];
    snprintf(port, sizeof port, "%d", config->http_port);
    const struct addrinfo hints = {.ai_flags = AI_NUMERICHOST | AI_PASSIVE, .ai_socktype = SOCK_STREAM};
    struct addrinfo *address;
    int status = getaddrinfo(config->http_address, port, &hints, &address);
    if (status != 0) {
        error_set(err, "http.address: %s", gai_strerror(status));
        return -1;
    }

    const int yes = 1;
    int listener = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener < 0 || setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) != 0 ||
        bind(listener, address->ai_addr, address->ai_addrlen) != 0 || listen(listener, SOMAXCONN) != 0) {
        error_set_errno(err, "cannot listen on %s port %s", config->http_address, port);
        if (listener >= 0)
            close(listener);
        listener = -1;
    }
    freeaddrinfo(address);
    return listener;
}

struct http *http_start(struct server *server, struct error *err)
{
    unsigned flags = MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_THREAD_PER_CONNECTION | MHD_USE_ITC;
    const struct MHD_OptionItem *tls = tls_open(&server->config, &flags, err);
    int listener = tls ? open_listener(&server->config, err) : -1;
    if (listener < 0)
        return NULL;
    struct MHD_Daemon *daemon = MHD_start_daemon(
        flags, 0, NULL, NULL, on_request, server, MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT,
        (unsigned)MOST_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_TIMEOUT_S,
        MHD_OPTION_NOTIFY_COMPLETED, on_completed, NULL, MHD_OPTION_ARRAY, tls, MHD_OPTION_END);
    if (!daemon) {
        error_set_errno(err, "cannot start the HTTP server");
        return NULL;
    }
    log_info("listening on %s port %d", server->config.http_address, server->config.http_port);
    struct http *http = memory_new(1, sizeof *http);
    http->daemon = daemon;
    return http;
}

void http_stop(struct http *http)
{
    MHD_stop_daemon(http->daemon);
    free(http);
}
