#include "server/http/listener.h"

#include "common/base/logging.h"
#include "common/base/memory.h"
#include "server/http/auth.h"
#include "server/http/dispatch.h"
#include "server/http/shared_replies.h"
#include "server/http/tls.h"
#include "server/runtime/metrics.h"

#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    HEAD_MAX_BYTES = 32 << 10,
    /* A client that is cut off while it sends never reads its refusal, so this much more is read and thrown away. */
    MAX_DISCARDED_BYTES = 32 << 20,
    /* Left alone, the kernel takes megabytes of a reply for each client, whether it reads or not. */
    MAX_UNSENT_BYTES = 64 << 10,
    MAX_SPOOLS = 4,
};

static atomic_int spool_count;

struct http {
    struct clients *clients;
    struct MHD_Daemon *daemon;
};

struct exchange {
    const struct route *route;
    struct request request;
    struct text body;
    size_t received_bytes;
    struct reply refusal; /* once it has a status, the body is thrown away */
};

static void drop_body(struct exchange *exchange)
{
    text_free(&exchange->body);
    if (exchange->request.body_file) {
        fclose(exchange->request.body_file);
        spool_count--;
    }
    exchange->request.body_file = NULL;
}

static enum MHD_Result send_reply(struct exchange *exchange, struct reply reply)
{
    drop_body(exchange);
    metric_add(reply.status >= MHD_HTTP_INTERNAL_SERVER_ERROR ? METRIC_HTTP_SERVER_ERRORS
               : reply.status >= MHD_HTTP_BAD_REQUEST         ? METRIC_HTTP_CLIENT_ERRORS
                                                              : METRIC_HTTP_SUCCESSES,
               1);
    client_await_reading(exchange->request.client, (struct buffer_use){reply.response, reply.size});
    enum MHD_Result result =
        MHD_queue_response(exchange->request.connection, reply.status, reply_finished(reply).response);
    reply_release(reply);
    return result;
}

static enum MHD_Result send_refusal(struct exchange *exchange)
{
    struct reply refusal = exchange->refusal;
    exchange->refusal = (struct reply){0};
    return send_reply(exchange, refusal);
}

static size_t body_limit(const struct route *route)
{
    return route && route->max_body_bytes ? route->max_body_bytes : BODY_MAX_BYTES;
}

static struct reply reply_too_large(const struct route *route)
{
    metric_add(METRIC_HTTP_REFUSED_TOO_LARGE, 1);
    return reply_problem(MHD_HTTP_CONTENT_TOO_LARGE, "the body is larger than the limit of %zu bytes",
                         body_limit(route));
}

static void refuse_spooling(struct exchange *exchange)
{
    error_write_errno(&exchange->request.err, "cannot keep a request's body in a temporary file");
    log_info("%s", exchange->request.err.message);
    exchange->refusal = reply_problem(MHD_HTTP_INSUFFICIENT_STORAGE, "%s", exchange->request.err.message);
}

/* The role is checked before the body as well as after it, so that no token can fill the disk in vain. */
static void start_spool(struct exchange *exchange)
{
    struct request *request = &exchange->request;
    if (!dispatch_admits(request, exchange->route, &exchange->refusal))
        return;
    if (++spool_count > MAX_SPOOLS)
        exchange->refusal = reply_busy();
    else if (!(request->body_file = tmpfile()))
        refuse_spooling(exchange);
    if (!request->body_file)
        spool_count--;
}

static void spool_piece(struct exchange *exchange, const char *piece, size_t size)
{
    client_spool_body(exchange->request.client, exchange->received_bytes);
    if (fwrite(piece, size, 1, exchange->request.body_file) != 1)
        refuse_spooling(exchange);
}

static enum MHD_Result take_headers(struct exchange *exchange, const char *method, const char *path)
{
    struct request *request = &exchange->request;
    const char *length = request_header(request, MHD_HTTP_HEADER_CONTENT_LENGTH);
    unsigned long long promised_bytes = length ? strtoull(length, NULL, 10) : 0;

    const struct route *route = exchange->route = route_find(request, method, path);
    if (!route)
        exchange->refusal = reply_no_route(request, method, path);
    else if (authenticate(request, route, &exchange->refusal) && promised_bytes > body_limit(route))
        exchange->refusal = reply_too_large(route);
    if (route && route->spools_body && !exchange->refusal.status)
        start_spool(exchange);
    client_await_body(request->client, request->borrower);

    bool asks_first = request_header(request, MHD_HTTP_HEADER_EXPECT) != NULL;
    if (exchange->refusal.status && (asks_first || promised_bytes > body_limit(route) + MAX_DISCARDED_BYTES))
        return send_refusal(exchange);
    return MHD_YES;
}

static enum MHD_Result take_piece(struct exchange *exchange, const char *piece, size_t size)
{
    size_t limit = body_limit(exchange->route);
    exchange->received_bytes += size;
    if (exchange->refusal.status)
        return exchange->received_bytes <= limit + MAX_DISCARDED_BYTES ? MHD_YES : MHD_NO;

    if (exchange->received_bytes > limit)
        exchange->refusal = reply_too_large(exchange->route);
    else if (!route_takes_token(exchange->route))
        return MHD_YES; /* no public route reads a body */
    else if (exchange->request.body_file)
        spool_piece(exchange, piece, size);
    else if (client_hold_body(exchange->request.client, (struct buffer_use){exchange, exchange->received_bytes}))
        text_add_bytes(&exchange->body, piece, size);
    else
        exchange->refusal = reply_busy();
    if (exchange->refusal.status)
        drop_body(exchange);
    return MHD_YES;
}

static struct client *client_of(struct MHD_Connection *connection)
{
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

/* The library calls this once for the headers, once for each piece of the body, and once more at the end. */
static enum MHD_Result on_request(void *server, struct MHD_Connection *connection, const char *path, const char *method,
                                  const char *version, const char *piece, size_t *piece_size, void **state)
{
    (void)version;
    tls_note_progress();
    struct exchange *exchange = *state;
    if (!exchange) {
        exchange = *state = memory_new(1, sizeof *exchange);
        exchange->request = (struct request){
            .server = server, .connection = connection, .client = client_of(connection), .body = &exchange->body};
        return take_headers(exchange, method, path);
    }
    size_t size = *piece_size;
    *piece_size = 0;
    if (size > 0)
        return take_piece(exchange, piece, size);
    if (exchange->refusal.status)
        return send_refusal(exchange);
    if (!client_work(exchange->request.client))
        return MHD_NO;
    return send_reply(exchange, dispatch(&exchange->request, exchange->route));
}

static void on_completed(void *context, struct MHD_Connection *connection, void **state,
                         enum MHD_RequestTerminationCode code)
{
    (void)context;
    (void)connection;
    (void)code;
    struct exchange *exchange = *state;
    if (!exchange)
        return;
    client_await_headers(exchange->request.client);
    reply_release(exchange->refusal);
    drop_body(exchange);
    free(exchange);
    *state = NULL;
}

/* The library closes a socket only after it has called back with its end. */
static void on_connection(void *clients, struct MHD_Connection *connection, void **client,
                          enum MHD_ConnectionNotificationCode code)
{
    if (code == MHD_CONNECTION_NOTIFY_CLOSED) {
        client_leave(*client);
        return;
    }
    tls_watch(connection);
    int socket = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    *client = client_arrive(clients, socket);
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

    const int yes = 1, max_unsent = MAX_UNSENT_BYTES;
    int listener = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener < 0 || setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) != 0 ||
        setsockopt(listener, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &max_unsent, sizeof max_unsent) != 0 ||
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
    int listener = tls && auth_start(server->pool, err) ? open_listener(&server->config, err) : -1;
    if (listener < 0)
        return NULL;

    struct http *http = memory_new(1, sizeof *http);
    http->clients = clients_start(server->config.http_timeout_s);
    const struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, listener, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, CLIENTS_MAX + CLIENTS_MAX_LEAVING, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, HEAD_MAX_BYTES, NULL},
        {MHD_OPTION_NOTIFY_CONNECTION, (intptr_t)on_connection, http->clients},
        {MHD_OPTION_NOTIFY_COMPLETED, (intptr_t)on_completed, NULL},
        {MHD_OPTION_END, 0, NULL},
    };
    http->daemon = MHD_start_daemon(flags, 0, NULL, NULL, on_request, server, MHD_OPTION_ARRAY, options,
                                    MHD_OPTION_ARRAY, tls, MHD_OPTION_END);
    if (!http->daemon) {
        error_set_errno(err, "cannot start the HTTP server");
        http_stop(http);
        return NULL;
    }
    log_info("listening on %s port %d", server->config.http_address, server->config.http_port);
    return http;
}

void http_stop(struct http *http)
{
    MHD_stop_daemon(http->daemon);
    clients_stop(http->clients);
    shared_replies_free();
    auth_stop();
    free(http);
}
