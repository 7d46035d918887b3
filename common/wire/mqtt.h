/* An MQTT 5 client that stays connected: clean sessions, TLS with the host name checked, reconnection with growing,
 * jittered waits, and its subscriptions renewed. It has no thread of its own: its owner calls mqtt_maintain. */
#pragma once

#include "common/base/error.h"
#include "common/base/file.h"

#include <stdint.h>

enum {
    MQTT_MAX_SUBSCRIPTIONS = 8
};

struct mqtt_broker {
    char url[256];             /* ssl://host:port, or tcp://host:port for a broker that needs no TLS */
    char ca_path[PATH_SIZE];   /* empty: the system's authorities */
    char cert_path[PATH_SIZE]; /* empty: no client certificate */
    char key_path[PATH_SIZE];
    char username[128]; /* empty: none */
    char password[256];
};

struct mqtt_options {
    const struct mqtt_broker *broker;
    const char *client_id;
    const char *subscriptions[MQTT_MAX_SUBSCRIPTIONS]; /* all at QoS 1 */
    int keepalive_s;
    int longest_retry_s;

    /* Both are called on the library's one receiving thread, which serves every client of the process: be quick. */
    void (*on_message)(void *context, const char *topic, const void *payload, size_t size);
    void (*on_change)(void *context); /* connected or disconnected; may be NULL */
    void *context;
};

struct mqtt;

/* Copies the options. Touches no network, so it works with none. */
struct mqtt *mqtt_open(const struct mqtt_options *options, struct error *err);

/* Starts a connection if one is due, which may block on a name look-up. Returns the milliseconds until it next needs
 * calling, unless on_change comes sooner. */
int64_t mqtt_maintain(struct mqtt *mqtt);

/* 0 unless connected and subscribed; otherwise a number that differs for each connection. */
unsigned mqtt_connection(struct mqtt *mqtt);

/* Gives up a connection that seems dead. A new one follows. */
void mqtt_reconnect(struct mqtt *mqtt);

/* The next connection takes its authority, certificate and key from `broker`. Only from mqtt_maintain's thread. */
void mqtt_use_keys(struct mqtt *mqtt, const struct mqtt_broker *broker);

/* How many attempts to connect have failed since the last that worked. */
int mqtt_failed_attempts(struct mqtt *mqtt);

enum mqtt_delivery {
    MQTT_ONCE,     /* QoS 0: for what has acknowledgements of its own */
    MQTT_RETAINED, /* QoS 1, and kept by the broker for a vehicle that is offline */
};

/* Queues a message, from any thread. False if there is no connection, or too much is queued already. */
bool mqtt_publish(struct mqtt *mqtt, const char *topic, const void *payload, size_t size, enum mqtt_delivery delivery);

/* How many messages have not been written yet, or at QoS 1 not been taken by the broker. */
int mqtt_queued(struct mqtt *mqtt);

/* No callback runs after this returns. Takes NULL. */
void mqtt_close(struct mqtt *mqtt);
