/* agent.conf. docs/agent.md lists the keys. */
#pragma once

#include "agent/core/control.h"
#include "agent/devices/devices_config.h"
#include "agent/devices/sim_source.h"
#include "common/battery/sampling.h"
#include "common/logs/log_reader.h"
#include "common/wire/mqtt.h"
#include "common/wire/release.h"

enum source_kind {
    SOURCE_NONE, /* only deliver what is in the spool */
    SOURCE_LOG,
    SOURCE_SIM,
    SOURCE_DEVICES,
};

extern const char *const source_names[];

#define SOURCE_CHOICES "devices, sim, none or log:PATH"

struct source_choice {
    bool is_given;
    enum source_kind kind;
    char log_path[PATH_SIZE];
};

struct agent_config {
    char directory[PATH_SIZE]; /* that holds the file */
    char vehicle_id[ID_SIZE];
    struct mqtt_broker broker;

    struct battery_type type;
    char pack_id[ID_SIZE];
    enum method_id method;
    char model_path[PATH_SIZE];    /* empty: the chemistry's default */
    struct public_key signing_key; /* of the server's releases; zeros to take none */

    char state_directory[PATH_SIZE];
    int spool_mib;
    int backlog_per_s;

    struct source_choice source;
    struct devices_config devices;

    /* From the command line alone. */
    float speed;
    struct log_options log;
    enum current_sampling current_sampling;
    struct sim_source_options sim;
};

MUST_CHECK bool agent_config_read(const char *path, struct agent_config *config, struct error *err);

/* For SETTING_CUSTOM: one of SOURCE_CHOICES into a struct source_choice. */
MUST_CHECK bool source_choice_parse(void *choice, const char *value, struct error *err);
