#include "agent/run/config.h"

#include "common/base/config.h"
#include "common/wire/limit_fields.h"
#include "common/wire/topics.h"
#include "common/wire/type_checks.h"

#include <sodium.h>
#include <stdio.h>
#include <string.h>

enum {
    DEFAULT_SPOOL_MIB = 64,
    DEFAULT_BACKLOG_PER_S = 50,
    LIMIT_COUNT = sizeof(struct protection_limits) / sizeof(float),
};

const char *const source_names[] = {"none", "log", "sim", "devices", NULL};

bool source_choice_parse(void *choice, const char *value, struct error *err)
{
    struct source_choice *source = choice;
    char name[16];
    size_t length = strcspn(value, ":");
    snprintf(name, sizeof name, "%.*s", (int)length, value);
    const char *path = value[length] ? value + length + 1 : "";
    int kind = string_index(source_names, name);
    if (kind < 0 || (kind == SOURCE_LOG) != (*path != '\0'))
        return error_set(err, "must be " SOURCE_CHOICES ", not '%s'", value);
    source->is_given = true;
    source->kind = (enum source_kind)kind;
    return STRING_COPY(source->log_path, path) || error_set(err, "the path is too long");
}

static bool parse_id(void *id, const char *value, struct error *err)
{
    return id_check(*value ? value : "''", value, err) && string_copy(id, ID_SIZE, value);
}

static bool parse_key(void *key, const char *value, struct error *err)
{
    return public_key_parse(value, key, err);
}

struct limit_settings {
    char names[LIMIT_COUNT][64];
    struct setting rows[LIMIT_COUNT + 1];
};

static void describe_limits(struct limit_settings *settings, struct protection_limits *limits)
{
    *settings = (struct limit_settings){0};
    for (int i = 0; protection_limit_fields[i].name; i++) {
        const struct protection_limit_field *field = &protection_limit_fields[i];
        snprintf(settings->names[i], sizeof settings->names[i], "limits.%s", field->name);
        settings->rows[i] =
            (struct setting){settings->names[i], "", field->help,
                             SETTING_NUMBER(*protection_limit_at(limits, field), field->min, field->max)};
    }
}

static bool read_keys(const char *path, struct agent_config *config, struct error *err)
{
    struct battery_type *type = &config->type;
    struct limit_settings limits;
    describe_limits(&limits, &type->limits);
    struct devices_settings devices;
    devices_settings_init(&devices, &config->devices);
    const struct setting settings[] = {
        {"vehicle.id", "", "as it was enrolled", SETTING_CUSTOM(parse_id, config->vehicle_id), .required = true},

        {"broker.url", "", "such as ssl://host:8883", SETTING_TEXT(config->broker.url), .required = true},
        {"broker.ca", "", "the fleet's authority", SETTING_PATH(config->broker.ca_path)},
        {"broker.cert", "", "the vehicle's certificate", SETTING_PATH(config->broker.cert_path)},
        {"broker.key", "", "its private key", SETTING_PATH(config->broker.key_path)},

        {"battery.type", "", "the battery type's id", SETTING_CUSTOM(parse_id, type->id), .required = true},
        {"battery.chemistry", "", "of the cells", SETTING_CHOICE(type->cell.chemistry, chemistry_names),
         .required = true},
        {"battery.capacity_ah", "", "of one cell", SETTING_NUMBER(type->cell.capacity_ah, CELL_MIN_AH, CELL_MAX_AH),
         .required = true},
        {"battery.min_v", "", "of one cell", SETTING_NUMBER(type->cell.min_v, CELL_MIN_V, CELL_MAX_V),
         .required = true},
        {"battery.max_v", "", "of one cell", SETTING_NUMBER(type->cell.max_v, CELL_MIN_V, CELL_MAX_V),
         .required = true},
        {"battery.series", "", "banks", SETTING_INTEGER(type->series, 1, BANKS_MAX), .required = true},
        {"battery.parallel", "", "cells in a bank", SETTING_INTEGER(type->parallel, 1, PARALLEL_MAX), .required = true},
        {"battery.pack_id", "", "for a pack with no serial number", SETTING_CUSTOM(parse_id, config->pack_id)},
        {"battery.method", "", "of estimation", SETTING_CHOICE(config->method, method_names)},
        {"battery.model", "", "a model file to start with", SETTING_PATH(config->model_path)},
        {SETTINGS_FROM(limits.rows)},
        {SETTINGS_FROM(devices.rows)},

        {"updates.key", "", "that signs models", SETTING_CUSTOM(parse_key, &config->signing_key)},

        {"agent.source", "", "of readings", SETTING_CUSTOM(source_choice_parse, &config->source)},
        {"agent.state_dir", "", "for the spool and what is learned", SETTING_PATH(config->state_directory)},
        {"agent.spool_mib", "", "the spool's size", SETTING_INTEGER(config->spool_mib, 1, 4096)},
        {"agent.backlog_per_s", "", "old reports sent a second", SETTING_INTEGER(config->backlog_per_s, 1, 1000)},
        {0},
    };
    return config_read(path, settings, err);
}

static uint64_t seed_of(const char *vehicle_id)
{
    static const unsigned char no_key[crypto_shorthash_KEYBYTES];
    uint64_t seed;
    crypto_shorthash((unsigned char *)&seed, (const unsigned char *)vehicle_id, strlen(vehicle_id), no_key);
    return seed >> 24; /* it also names the packs, so it is kept short */
}

bool agent_config_read(const char *path, struct agent_config *config, struct error *err)
{
    *config = (struct agent_config){
        .method = METHOD_DEFAULT,
        .spool_mib = DEFAULT_SPOOL_MIB,
        .backlog_per_s = DEFAULT_BACKLOG_PER_S,
        .speed = 1,
        .sim.rental = sim_rental_typical,
    };
    protection_limits_unset(&config->type.limits);
    if (!read_keys(path, config, err) || !path_beside(config->directory, path, ".", err))
        return false;
    if (!*config->state_directory && !path_beside(config->state_directory, path, "state", err))
        return false;
    struct source_choice given = config->source;
    if (given.kind == SOURCE_LOG && !path_beside(config->source.log_path, path, given.log_path, err))
        return false;
    if (!given.is_given && devices_config_names_any(&config->devices))
        config->source.kind = SOURCE_DEVICES;
    config->sim.rental.seed = seed_of(config->vehicle_id);

    battery_type_fill_limits(&config->type);
    const char *problem = battery_type_problem(&config->type);
    if (problem)
        return error_set(err, "%s: %s", path, problem);
    return devices_config_finish(&config->devices, &config->type, err) || error_prefix(err, "%s", path);
}
