/* `ampherd-server serve`: starts the parts, and stops them in the order that loses nothing. */
#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/wire/topics.h"
#include "server/boxes/box_messages.h"
#include "server/commands.h"
#include "server/db/installation.h"
#include "server/db/pool.h"
#include "server/hooks.h"
#include "server/http/listener.h"
#include "server/ingest/ingest.h"
#include "server/ingest/request_workers.h"
#include "server/jobs.h"
#include "server/routes.h"
#include "server/runtime/metrics.h"
#include "server/runtime/setup.h"
#include "server/webhooks/webhook_sender.h"

#include <malloc.h>
#include <signal.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* The broker gives each message to one member of the group. */
#define SHARED_TOPIC "$share/%s/" TOPIC_ROOT "/+/%s"

/* Wakes the main thread to look at the broker connection. */
#define SIGNAL_WAKE SIGUSR1

enum {
    KEEPALIVE_S = 15,
    LONGEST_RETRY_S = 2,
};

static void wake(void *context)
{
    (void)context;
    kill(getpid(), SIGNAL_WAKE);
}

static void receive(void *context, const char *topic, const void *payload, size_t size)
{
    struct server *server = context;
    if (!request_workers_receive(server->request_workers, topic, payload, size))
        ingest_receive(server->ingest, topic, payload, size);
}

static struct mqtt *open_broker(struct server *server, struct error *err)
{
    char client_id[32];
    snprintf(client_id, sizeof client_id, "_server-%08x", randombytes_random());
    struct mqtt_options options = {
        .broker = &server->config.broker,
        .client_id = client_id,
        .keepalive_s = KEEPALIVE_S,
        .longest_retry_s = LONGEST_RETRY_S,
        .on_message = receive,
        .on_change = wake,
        .context = server,
    };
    const char *leaves[MQTT_MAX_SUBSCRIPTIONS] = {TOPIC_REPORT, TOPIC_JSON};
    int count = 2;
    for (const struct request_handler *handler = request_handlers; handler->leaf; handler++) {
        if (count == MQTT_MAX_SUBSCRIPTIONS)
            abort(); /* the table has outgrown it */
        leaves[count++] = handler->leaf;
    }
    struct topic topics[MQTT_MAX_SUBSCRIPTIONS];
    for (int i = 0; i < count; i++) {
        snprintf(topics[i].text, sizeof topics[i].text, SHARED_TOPIC, server->share_group, leaves[i]);
        options.subscriptions[i] = topics[i].text;
    }
    return mqtt_open(&options, err);
}

static void run_until_signalled(struct server *server, const sigset_t *signals)
{
    int signal;
    do {
        int64_t wait_ms = mqtt_maintain(server->mqtt);
        metric_set(METRIC_BROKER_CONNECTED, mqtt_connection(server->mqtt) != 0);
        struct timespec wait = {wait_ms / MS_PER_SECOND, wait_ms % MS_PER_SECOND * NS_PER_MS};
        signal = sigtimedwait(signals, NULL, &wait);
    } while (signal != SIGTERM && signal != SIGINT);
    log_info("stopping");
}

static bool serve(struct server *server, const sigset_t *signals, struct error *err)
{
    server->mqtt = open_broker(server, err);
    struct http *http = server->mqtt ? http_start(server, err) : NULL;
    if (!http)
        return false;
    struct webhook_sender *webhooks = webhook_sender_start(&server->config);
    ingest_start(server->ingest);
    struct jobs *jobs = jobs_start(server, job_table);

    run_until_signalled(server, signals);

    ingest_stop(server->ingest);
    http_stop(http);
    jobs_stop(jobs);
    webhook_sender_stop(webhooks);
    return true;
}

/* Left alone, the C library keeps for each of many threads the most memory that it ever needed. A batch of
 * reports stays below both sizes, or ingest would spend a tenth of its time on page faults. */
static void give_freed_memory_back(void)
{
    mallopt(M_MMAP_THRESHOLD, 2 << 20);
    mallopt(M_TRIM_THRESHOLD, 4 << 20);
    mallopt(M_ARENA_MAX, 8);
}

int serve_command(struct invocation *call)
{
    AUTO_SETUP struct setup setup = {0};
    const struct setting flags[] = {CONFIG_FLAG(setup), {0}};
    if (!command_parse(call, flags))
        return call->status;
    struct error err;
    struct server server = {.routes = routes, .ingest_hooks = ingest_hooks, .store_samples = box_messages_store};
    if (!setup_open(&setup, &err) || !installation_share_group(&setup.db, server.share_group, &err))
        return command_failed(call, &err);
    setup_close(&setup);
    log_info("ampherd-server %s; migrations applied: %d", AMPHERD_VERSION, setup.migrations_applied);

    give_freed_memory_back();

    /* Blocked before any thread starts, so that only sigtimedwait sees them. */
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGNAL_WAKE);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);

    server.config = setup.config;
    server.pool = pool_open(server.config.database_url, server.config.api_connections);
    server.ingest = ingest_open(&server);
    server.request_workers = request_workers_start(&server, request_handlers);
    bool served = serve(&server, &signals, &err);
    request_workers_stop(server.request_workers);
    mqtt_close(server.mqtt);
    request_workers_free(server.request_workers);
    ingest_close(server.ingest);
    pool_close(server.pool);
    return served ? EXIT_DONE : command_failed(call, &err);
}
