/* MQTT topics, all of the form ampherd/v1/<vehicle>/<leaf>, and the ids that may stand in them. */
#pragma once

#include "common/base/error.h"
#include "common/battery/battery_type.h"

#define TOPIC_ROOT "ampherd/v1"

#define TOPIC_REPORT "report"                 /* from the agent: a Report */
#define TOPIC_JSON "json"                     /* from anyone's box: one sample as JSON */
#define TOPIC_ACK "ack"                       /* to the agent: an Ack */
#define TOPIC_ORDERS "orders"                 /* to the agent, retained: see orders.h */
#define TOPIC_NOTICE "notice"                 /* to the agent, retained: a release is waiting; see release.h */
#define TOPIC_RELEASE "release"               /* to the agent: a signed model */
#define TOPIC_PACK "pack"                     /* from the agent: see pack_memory.h */
#define TOPIC_PACK_ANSWER "pack-answer"       /* to the agent: the same */
#define TOPIC_RENEWAL "renewal"               /* from the agent: see renewal_message.h */
#define TOPIC_RENEWAL_ANSWER "renewal-answer" /* to the agent: the same */

struct topic {
    char text[128];
};

struct topic topic_of(const char *vehicle_id, const char *leaf);

/* `*leaf` points into `topic`. False if the topic is not ours or its id is not valid. */
MUST_CHECK bool topic_parse(const char *topic, char vehicle_id[ID_SIZE], const char **leaf);

/* An id has 1 to 64 ASCII letters, digits and . _ : -, and starts with a letter or digit. That makes it safe in a
 * topic, a certificate, a URL and a file name. */
bool id_is_valid(const char *id);

/* The same test, with an error that starts with `field`. */
MUST_CHECK bool id_check(const char *field, const char *id, struct error *err);
