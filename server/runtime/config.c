#include "server/runtime/config.h"

#include "common/base/config.h"

#include <arpa/inet.h>
#include <libpq-fe.h>
#include <string.h>

enum {
    MAX_DAYS = 3660,
    URL_SIZE = sizeof(((struct mqtt_broker *)0)->url),
};

/* libpq's own complaint would repeat the password. */
static bool parse_database_url(void *target, const char *value, struct error *err)
{
    struct server_config *config = target;
    PQconninfoOption *options = *value ? PQconninfoParse(value, NULL) : NULL;
    bool parsed = options != NULL;
    PQconninfoFree(options);
    return (parsed && STRING_COPY(config->database_url, value)) ||
           error_set(err, "must be like postgresql://user:password@host:5432/database, in under %zu bytes",
                     sizeof config->database_url);
}

static bool parse_broker_url(void *target, const char *value, struct error *err)
{
    static const char *const schemes[] = {"ssl://", "mqtts://", "tcp://", "mqtt://"};
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        size_t length = strlen(schemes[i]);
        if (strncmp(value, schemes[i], length) == 0 && value[length] && !strchr(value, ' ') &&
            string_copy(target, URL_SIZE, value))
            return true;
    }
    return error_set(err, "must be like ssl://host:8883, or tcp://host:1883 for no TLS");
}

static bool parse_address(void *target, const char *value, struct error *err)
{
    struct server_config *config = target;
    struct in6_addr address;
    if (strcasecmp(value, "localhost") == 0)
        value = "127.0.0.1";
    return ((inet_pton(AF_INET, value, &address) == 1 || inet_pton(AF_INET6, value, &address) == 1) &&
            STRING_COPY(config->http_address, value)) ||
           error_set(err, "must be an IP address, such as 127.0.0.1 or 0.0.0.0, not '%s'", value);
}

bool server_config_read(const char *path, struct server_config *config, struct error *err)
{
    *config = (struct server_config){
        .api_connections = 8,
        .ingest_connections = 2,
        .vehicle_quota = {.burst_mib = 128, .kib_per_s = 32},
        .vehicle_certificate_days = 3650,
        .http_address = "127.0.0.1",
        .http_port = 8080,
        .http_timeout_s = 30,
        .reports_days = 90,
        .events_days = 730,
        .offline_after_s = 600,
        .training_schedule = {.every_h = 7 * 24, .retry_h = 24},
        .rollout_plan = production_plan,
        .resend_after_s = 60,
    };
    STRING_COPY(config->path, path);
    struct plan_settings plan;
    rollout_plan_describe(&config->rollout_plan, &plan);
    struct mqtt_broker *broker = &config->broker;
    const struct setting settings[] = {
        {"database.url", .help = "a libpq URI", SETTING_CUSTOM(parse_database_url, config), .required = true},
        {"database.api_connections", SETTING_INTEGER(config->api_connections, 1, 100)},
        {"database.ingest_connections", SETTING_INTEGER(config->ingest_connections, 1, 16)},
        {"ingest.vehicle_burst_mib", SETTING_INTEGER(config->vehicle_quota.burst_mib, 1, 100000)},
        {"ingest.vehicle_kib_per_s", SETTING_INTEGER(config->vehicle_quota.kib_per_s, 1, 100000)},
        {"broker.url", .help = "such as ssl://localhost:8883", SETTING_CUSTOM(parse_broker_url, broker->url),
         .required = true},
        {"broker.ca", SETTING_PATH(broker->ca_path)},
        {"broker.cert", SETTING_PATH(broker->cert_path)},
        {"broker.key", SETTING_PATH(broker->key_path)},
        {"broker.username", SETTING_TEXT(broker->username)},
        {"broker.password", SETTING_TEXT(broker->password)},
        {"broker.vehicle_url", SETTING_CUSTOM(parse_broker_url, config->vehicle_url)},
        {"broker.directory", SETTING_PATH(config->broker_directory)},
        {"broker.pid_file", SETTING_PATH(config->broker_pid_path)},
        {"authority.cert", SETTING_PATH(config->authority_cert_path)},
        {"authority.key", SETTING_PATH(config->authority_key_path)},
        {"authority.vehicle_days", SETTING_INTEGER(config->vehicle_certificate_days, 2, 10 * MAX_DAYS)},
        {"webhooks.allow_private", SETTING_FLAG(config->webhooks_allow_private)},
        {"http.address", SETTING_CUSTOM(parse_address, config)},
        {"http.port", SETTING_INTEGER(config->http_port, 1, UINT16_MAX)},
        {"http.timeout_s", SETTING_INTEGER(config->http_timeout_s, 1, 3600)},
        {"http.cert", SETTING_PATH(config->http_cert_path)},
        {"http.key", SETTING_PATH(config->http_key_path)},
        {"retention.reports_days", SETTING_INTEGER(config->reports_days, 1, MAX_DAYS)},
        {"retention.events_days", SETTING_INTEGER(config->events_days, 1, MAX_DAYS)},
        {"fleet.offline_after_s", SETTING_INTEGER(config->offline_after_s, 1, 7 * 24 * 3600)},
        {"training.every_h", SETTING_NUMBER(config->training_schedule.every_h, 0, 24 * MAX_DAYS)},
        {"training.retry_h", SETTING_NUMBER(config->training_schedule.retry_h, 0, 24 * MAX_DAYS)},
        {"signing.key", SETTING_PATH(config->signing_key_path)},
        {"rollouts.automatic", SETTING_FLAG(config->automatic_rollouts)},
        {"rollouts.resend_after_s", SETTING_INTEGER(config->resend_after_s, 1, 24 * 3600)},
        {SETTINGS_FROM(plan.rows)},
        {0},
    };
    if (!config_read(path, settings, err))
        return false;
    if (!*config->http_cert_path != !*config->http_key_path)
        return error_set(err, "%s: set both http.cert and http.key, or neither", path);
    if (!*config->vehicle_url)
        STRING_COPY(config->vehicle_url, broker->url);
    const char *neighbour = *config->authority_key_path ? config->authority_key_path : path;
    return *config->signing_key_path || path_beside(config->signing_key_path, neighbour, "signing-key.json", err);
}
