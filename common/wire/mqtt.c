#include "common/wire/mqtt.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/base/memory.h"

#include <MQTTAsync.h>
#include <pthread.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    CONNECT_TIMEOUT_S = 20,
    ATTEMPT_MAX_MS = 45000, /* to connect and subscribe, should the library never answer */
    FIRST_RETRY_MS = 500,
    STEADY_MS = 30000, /* a connection that lasts this long resets the backoff */
    CHECK_MS = 5000,
    QUEUE_MAX_MESSAGES = 20000,
};

enum link_state {
    LINK_DOWN,
    LINK_CONNECTING,
    LINK_UP,
};

struct mqtt {
    struct mqtt_options options; /* its strings are our own copies */
    struct mqtt_broker broker;
    int subscription_count;

    pthread_rwlock_t client_lock; /* written only to replace the client */
    MQTTAsync client;

    pthread_mutex_t lock; /* of what follows; never held while calling the library */
    enum link_state state;
    unsigned connections;
    int failed_attempts;
    int64_t since_ms;
    int64_t retry_at_ms;
    int64_t retry_ms;
    bool reconnect_wanted;
    char tls_problem[128];
    char last_warning[256];
};

static void notify(const struct mqtt *mqtt)
{
    if (mqtt->options.on_change)
        mqtt->options.on_change(mqtt->options.context);
}

/* Exponential backoff with jitter, from half to all of the ceiling, so that a fleet does not reconnect at once. */
static void schedule_retry(struct mqtt *mqtt)
{
    int64_t now_ms = clock_monotonic_ms();
    if (mqtt->state == LINK_UP && now_ms - mqtt->since_ms >= STEADY_MS)
        mqtt->retry_ms = FIRST_RETRY_MS;
    mqtt->retry_at_ms = now_ms + mqtt->retry_ms / 2 + randombytes_uniform((uint32_t)(mqtt->retry_ms / 2));
    int64_t longest_ms = mqtt->options.longest_retry_s * MS_PER_SECOND;
    mqtt->retry_ms = 2 * mqtt->retry_ms < longest_ms ? 2 * mqtt->retry_ms : longest_ms;
}

static void go_down(struct mqtt *mqtt, const char *what, const char *cause)
{
    pthread_mutex_lock(&mqtt->lock);
    if (mqtt->state != LINK_DOWN) {
        char complaint[sizeof mqtt->last_warning];
        snprintf(complaint, sizeof complaint, "%s: %s", what, *mqtt->tls_problem ? mqtt->tls_problem : cause);
        if (strcmp(complaint, mqtt->last_warning) != 0)
            log_warning("%s: %s: %s; will keep trying", mqtt->options.client_id, mqtt->broker.url, complaint);
        STRING_COPY(mqtt->last_warning, complaint);
        mqtt->failed_attempts += mqtt->state == LINK_CONNECTING;
        schedule_retry(mqtt);
        mqtt->state = LINK_DOWN;
    }
    pthread_mutex_unlock(&mqtt->lock);
    notify(mqtt);
}

static void go_up(struct mqtt *mqtt)
{
    pthread_mutex_lock(&mqtt->lock);
    if (mqtt->state == LINK_CONNECTING) {
        log_info("%s: connected to %s", mqtt->options.client_id, mqtt->broker.url);
        mqtt->state = LINK_UP;
        mqtt->connections++;
        mqtt->failed_attempts = 0;
        mqtt->since_ms = clock_monotonic_ms();
        mqtt->last_warning[0] = '\0';
    }
    pthread_mutex_unlock(&mqtt->lock);
    notify(mqtt);
}

static const char *failure_cause(const MQTTAsync_failureData5 *failure)
{
    if (failure && failure->code >= MQTTREASONCODE_UNSPECIFIED_ERROR)
        return MQTTReasonCode_toString((enum MQTTReasonCodes)failure->code);
    return failure && failure->message ? failure->message : "no reason given";
}

static void on_connect_failed(void *context, MQTTAsync_failureData5 *failure)
{
    go_down(context, "cannot connect", failure_cause(failure));
}

static void on_subscribe_failed(void *context, MQTTAsync_failureData5 *failure)
{
    go_down(context, "cannot subscribe", failure_cause(failure));
}

static void on_subscribed(void *context, MQTTAsync_successData5 *result)
{
    for (int i = 0; result->alt.sub.reasonCodeCount > 1 && i < result->alt.sub.reasonCodeCount; i++) {
        if (result->alt.sub.reasonCodes[i] >= MQTTREASONCODE_UNSPECIFIED_ERROR) {
            go_down(context, "cannot subscribe", MQTTReasonCode_toString(result->alt.sub.reasonCodes[i]));
            return;
        }
    }
    go_up(context);
}

static void on_connected(void *context, MQTTAsync_successData5 *result)
{
    (void)result;
    struct mqtt *mqtt = context;
    if (mqtt->subscription_count == 0) {
        go_up(mqtt);
        return;
    }
    int qos[MQTT_MAX_SUBSCRIPTIONS];
    for (int i = 0; i < MQTT_MAX_SUBSCRIPTIONS; i++)
        qos[i] = 1;
    MQTTAsync_responseOptions response = MQTTAsync_responseOptions_initializer;
    response.onSuccess5 = on_subscribed;
    response.onFailure5 = on_subscribe_failed;
    response.context = mqtt;

    pthread_rwlock_rdlock(&mqtt->client_lock);
    int status = MQTTAsync_subscribeMany(mqtt->client, mqtt->subscription_count,
                                         (char *const *)mqtt->options.subscriptions, qos, &response);
    pthread_rwlock_unlock(&mqtt->client_lock);
    if (status != MQTTASYNC_SUCCESS)
        go_down(mqtt, "cannot subscribe", MQTTAsync_strerror(status));
}

static void on_connection_lost(void *context, char *cause)
{
    go_down(context, "connection lost", cause ? cause : "the broker or the network closed it");
}

static int on_tls_error(const char *line, size_t length, void *context)
{
    struct mqtt *mqtt = context;
    /* OpenSSL writes "thread:error:code:library:function:reason:file:line:". */
    const char *reason = line, *end = line + length;
    for (int field = 0; field < 5 && memchr(reason, ':', (size_t)(end - reason)); field++)
        reason = (const char *)memchr(reason, ':', (size_t)(end - reason)) + 1;
    const char *stop = memchr(reason, ':', (size_t)(end - reason));

    pthread_mutex_lock(&mqtt->lock);
    snprintf(mqtt->tls_problem, sizeof mqtt->tls_problem, "TLS: %.*s", (int)((stop ? stop : end) - reason), reason);
    pthread_mutex_unlock(&mqtt->lock);
    return 1;
}

static int on_arrival(void *context, char *topic, int topic_length, MQTTAsync_message *message)
{
    (void)topic_length;
    const struct mqtt *mqtt = context;
    mqtt->options.on_message(mqtt->options.context, topic, message->payload, (size_t)message->payloadlen);
    MQTTAsync_freeMessage(&message);
    MQTTAsync_free(topic);
    return 1;
}

static bool create_client(struct mqtt *mqtt, MQTTAsync *client, struct error *err)
{
    MQTTAsync_createOptions create = MQTTAsync_createOptions_initializer5;
    create.maxBufferedMessages = QUEUE_MAX_MESSAGES;
    int status = MQTTAsync_createWithOptions(client, mqtt->broker.url, mqtt->options.client_id,
                                             MQTTCLIENT_PERSISTENCE_NONE, NULL, &create);
    if (status != MQTTASYNC_SUCCESS)
        return error_set(err, "cannot use the broker at %s: %s", mqtt->broker.url, MQTTAsync_strerror(status));
    MQTTAsync_setCallbacks(*client, mqtt, on_connection_lost, on_arrival, NULL);
    return true;
}

/* A clean disconnection would queue behind the unsent messages of a dead link, so the client is replaced whole. */
static void replace_client(struct mqtt *mqtt)
{
    MQTTAsync fresh = NULL;
    struct error err;
    if (!create_client(mqtt, &fresh, &err)) {
        log_error("%s", err.message);
        return;
    }
    pthread_rwlock_wrlock(&mqtt->client_lock);
    MQTTAsync old = mqtt->client;
    mqtt->client = fresh;
    pthread_rwlock_unlock(&mqtt->client_lock);
    MQTTAsync_destroy(&old);
}

static const char *or_null(const char *string)
{
    return *string ? string : NULL;
}

static void start_connecting(struct mqtt *mqtt)
{
    if (MQTTAsync_isConnected(mqtt->client))
        replace_client(mqtt); /* it connected, but the subscription failed */

    MQTTAsync_SSLOptions tls = MQTTAsync_SSLOptions_initializer;
    tls.trustStore = or_null(mqtt->broker.ca_path);
    tls.disableDefaultTrustStore = tls.trustStore != NULL;
    tls.keyStore = or_null(mqtt->broker.cert_path);
    tls.privateKey = or_null(mqtt->broker.key_path);
    tls.enableServerCertAuth = 1;
    tls.verify = 1;
    tls.ssl_error_cb = on_tls_error;
    tls.ssl_error_context = mqtt;

    MQTTAsync_connectOptions connect = MQTTAsync_connectOptions_initializer5;
    connect.keepAliveInterval = mqtt->options.keepalive_s;
    connect.connectTimeout = CONNECT_TIMEOUT_S;
    connect.cleanstart = 1;
    connect.username = or_null(mqtt->broker.username);
    connect.password = or_null(mqtt->broker.password);
    connect.ssl = &tls;
    connect.onSuccess5 = on_connected;
    connect.onFailure5 = on_connect_failed;
    connect.context = mqtt;
    int status = MQTTAsync_connect(mqtt->client, &connect);
    if (status != MQTTASYNC_SUCCESS)
        go_down(mqtt, "cannot connect", MQTTAsync_strerror(status));
}

/* Returns whether the owner asked for that, or the library has lost the connection without a callback. */
static bool must_give_up(struct mqtt *mqtt)
{
    unsigned connection = mqtt_connection(mqtt);
    bool vanished = connection && !MQTTAsync_isConnected(mqtt->client);
    pthread_mutex_lock(&mqtt->lock);
    bool stuck = mqtt->state == LINK_CONNECTING && clock_monotonic_ms() - mqtt->since_ms > ATTEMPT_MAX_MS;
    bool give_up = stuck || (mqtt->state == LINK_UP && (vanished || mqtt->reconnect_wanted));
    mqtt->reconnect_wanted = false;
    pthread_mutex_unlock(&mqtt->lock);
    return give_up;
}

int64_t mqtt_maintain(struct mqtt *mqtt)
{
    if (must_give_up(mqtt)) {
        replace_client(mqtt);
        go_down(mqtt, "connection given up", "no answer");
    }

    pthread_mutex_lock(&mqtt->lock);
    int64_t now_ms = clock_monotonic_ms();
    int64_t wait_ms = mqtt->state == LINK_DOWN ? mqtt->retry_at_ms - now_ms : CHECK_MS;
    if (wait_ms <= 0) {
        mqtt->state = LINK_CONNECTING;
        mqtt->since_ms = now_ms;
        mqtt->tls_problem[0] = '\0';
    }
    pthread_mutex_unlock(&mqtt->lock);

    if (wait_ms > 0)
        return wait_ms;
    start_connecting(mqtt);
    return FIRST_RETRY_MS;
}

unsigned mqtt_connection(struct mqtt *mqtt)
{
    pthread_mutex_lock(&mqtt->lock);
    unsigned connection = mqtt->state == LINK_UP ? mqtt->connections : 0;
    pthread_mutex_unlock(&mqtt->lock);
    return connection;
}

void mqtt_reconnect(struct mqtt *mqtt)
{
    pthread_mutex_lock(&mqtt->lock);
    mqtt->reconnect_wanted = true;
    pthread_mutex_unlock(&mqtt->lock);
}

void mqtt_use_keys(struct mqtt *mqtt, const struct mqtt_broker *broker)
{
    STRING_COPY(mqtt->broker.ca_path, broker->ca_path);
    STRING_COPY(mqtt->broker.cert_path, broker->cert_path);
    STRING_COPY(mqtt->broker.key_path, broker->key_path);
}

int mqtt_failed_attempts(struct mqtt *mqtt)
{
    pthread_mutex_lock(&mqtt->lock);
    int count = mqtt->failed_attempts;
    pthread_mutex_unlock(&mqtt->lock);
    return count;
}

bool mqtt_publish(struct mqtt *mqtt, const char *topic, const void *payload, size_t size, enum mqtt_delivery delivery)
{
    bool retained = delivery == MQTT_RETAINED;
    pthread_rwlock_rdlock(&mqtt->client_lock);
    int status = MQTTAsync_send(mqtt->client, topic, (int)size, payload, retained ? 1 : 0, retained, NULL);
    pthread_rwlock_unlock(&mqtt->client_lock);
    return status == MQTTASYNC_SUCCESS;
}

int mqtt_queued(struct mqtt *mqtt)
{
    MQTTAsync_token *tokens = NULL;
    pthread_rwlock_rdlock(&mqtt->client_lock);
    MQTTAsync_getPendingTokens(mqtt->client, &tokens);
    pthread_rwlock_unlock(&mqtt->client_lock);
    if (!tokens)
        return 0;
    int count = 0;
    while (tokens[count] != -1)
        count++;
    MQTTAsync_free(tokens);
    return count;
}

static bool check_broker(const struct mqtt_broker *broker, struct error *err)
{
    static const char *const schemes[] = {"ssl://", "mqtts://", "tcp://", "mqtt://"};
    bool known = false;
    for (size_t i = 0; i < COUNT_OF(schemes); i++)
        known |= strncmp(broker->url, schemes[i], strlen(schemes[i])) == 0;
    if (!known)
        return error_set(err, "the broker's URL must be like ssl://host:8883, not '%s'", broker->url);

    const char *const paths[] = {broker->ca_path, broker->cert_path, broker->key_path};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        if (*paths[i] && access(paths[i], R_OK) != 0)
            return error_set_errno(err, "cannot read %s", paths[i]);
    }
    return sodium_init() >= 0 || error_set(err, "no source of random numbers");
}

struct mqtt *mqtt_open(const struct mqtt_options *options, struct error *err)
{
    if (!check_broker(options->broker, err))
        return NULL;
    struct mqtt *mqtt = memory_new(1, sizeof *mqtt);
    mqtt->broker = *options->broker;
    mqtt->options = *options;
    mqtt->options.broker = &mqtt->broker;
    mqtt->options.client_id = memory_copy_string(options->client_id);
    for (int i = 0; i < MQTT_MAX_SUBSCRIPTIONS && options->subscriptions[i]; i++)
        mqtt->options.subscriptions[mqtt->subscription_count++] = memory_copy_string(options->subscriptions[i]);
    mqtt->retry_ms = FIRST_RETRY_MS;
    pthread_mutex_init(&mqtt->lock, NULL);
    pthread_rwlock_init(&mqtt->client_lock, NULL);

    /* The library's first client sets up its globals, without a lock. */
    static pthread_mutex_t first_client = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&first_client);
    bool created = create_client(mqtt, &mqtt->client, err);
    MQTTAsync_setTraceLevel(MQTTASYNC_TRACE_ERROR); /* or it formats a line for every message, which no one reads */
    pthread_mutex_unlock(&first_client);
    if (created)
        return mqtt;
    mqtt_close(mqtt);
    return NULL;
}

/* Waits briefly for queued messages to be sent. */
static void disconnect_cleanly(struct mqtt *mqtt)
{
    enum {
        DISCONNECT_MS = 1000,
        POLL_MS = 5
    };
    pthread_mutex_lock(&mqtt->lock);
    mqtt->state = LINK_DOWN;
    pthread_mutex_unlock(&mqtt->lock);

    MQTTAsync_disconnectOptions disconnect = MQTTAsync_disconnectOptions_initializer5;
    disconnect.timeout = DISCONNECT_MS / 2;
    if (MQTTAsync_disconnect(mqtt->client, &disconnect) != MQTTASYNC_SUCCESS)
        return;
    for (int waited_ms = 0; waited_ms < DISCONNECT_MS && MQTTAsync_isConnected(mqtt->client); waited_ms += POLL_MS)
        clock_sleep_ms(POLL_MS);
}

void mqtt_close(struct mqtt *mqtt)
{
    if (!mqtt)
        return;
    if (mqtt->client) {
        disconnect_cleanly(mqtt);
        MQTTAsync client = mqtt->client;
        MQTTAsync_destroy(&client);
    }
    for (int i = 0; i < mqtt->subscription_count; i++)
        free((char *)mqtt->options.subscriptions[i]);
    free((char *)mqtt->options.client_id);
    pthread_mutex_destroy(&mqtt->lock);
    pthread_rwlock_destroy(&mqtt->client_lock);
    free(mqtt);
}
