/* server.conf. docs/server.md describes each key. */
#pragma once

#include "common/wire/mqtt.h"
#include "server/runtime/rollout_plan.h"

/* A vehicle may send this much at once, and then at this rate. */
struct quota {
    int burst_mib, kib_per_s;
};

/* In hours. A period of 0 turns the schedule off. */
struct training_schedule {
    float every_h;
    float retry_h; /* before a type's first training, and after one that failed */
};

struct server_config {
    char path[PATH_SIZE];

    char database_url[2048];
    int api_connections, ingest_connections;
    struct quota vehicle_quota;

    struct mqtt_broker broker;
    char vehicle_url[256];            /* the broker as vehicles reach it */
    char broker_directory[PATH_SIZE]; /* where its certificate, access list and revocation list go; may be empty */
    char broker_pid_path[PATH_SIZE];

    char authority_cert_path[PATH_SIZE];
    char authority_key_path[PATH_SIZE];
    int vehicle_certificate_days;

    char http_address[64];
    int http_port;
    int http_timeout_s;
    char http_cert_path[PATH_SIZE], http_key_path[PATH_SIZE]; /* empty for plain HTTP */

    int reports_days, events_days;
    int offline_after_s;
    bool webhooks_allow_private;

    struct training_schedule training_schedule;
    char signing_key_path[PATH_SIZE];
    struct rollout_plan rollout_plan;
    bool automatic_rollouts;
    int resend_after_s;
};

MUST_CHECK bool server_config_read(const char *path, struct server_config *config, struct error *err);
