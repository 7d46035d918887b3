/* HTTP requests, through the server's own listener, routes and handlers, with no network or database.
 *
 * An input is a method and a path, any headers, an empty line and a body. The rest of the first line after "cursor=~"
 * is coded as a cursor, and the version, the token and the body's length are added. */
#include "common/wire/limit_fields.h"
#include "server/db/pool.h"
#include "server/http/listener.h"
#include "server/keys/authority.h"
#include "server/routes.h"
#include "server/vehicles/vehicles.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>
#include <netinet/in.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define TOKEN "t"
#define PLAIN_CURSOR "cursor=~"
#define YEAR_MS INT64_C(31557600000)

enum {
    IDLE_TURNS = 4, /* after this many with no answer, the client hangs up */
    MAX_TURNS = 1000,
};

static struct server server;
static struct MHD_Daemon *listener;

/* The library is turned by hand, on this thread. */
STUB(MHD_start_daemon);
struct MHD_Daemon *stub_MHD_start_daemon(unsigned flags, uint16_t port, MHD_AcceptPolicyCallback accept,
                                         void *accept_context, MHD_AccessHandlerCallback handle, void *context, ...)
{
    (void)flags;
    va_list options;
    va_start(options, context);
    listener = MHD_start_daemon_va(MHD_NO_FLAG, port, accept, accept_context, handle, context, options);
    va_end(options);
    return listener;
}

/* The database knows one token, an admin's, has every vehicle, and holds no settings. For all else it is away, once
 * it has seen that PostgreSQL could take the values. */

STUB(db_ready);
bool stub_db_ready(struct db *db, struct error *err)
{
    (void)err;
    db->failure = DB_UNAVAILABLE;
    return true;
}

STUB(db_begin);
bool stub_db_begin(struct db *db, struct error *err)
{
    return db_ready(db, err);
}

STUB(db_query_values);
db_rows *stub_db_query_values(struct db *db, struct error *err, const char *sql, const struct db_value *values,
                              int count)
{
    for (const struct db_value *value = values; value < values + count; value++) {
        if (value->type == DB_TYPE_TEXT && value->bytes)
            REQUIRE(string_is_utf8(value->bytes, strlen(value->bytes)));
        if (value->type == DB_TYPE_TIME && value->integer != NO_TIME)
            REQUIRE(value->integer > -6000 * YEAR_MS && value->integer < 200000 * YEAR_MS);
    }
    if (strstr(sql, "select given::text from settings") || strstr(sql, "pg_advisory_xact_lock"))
        return PQmakeEmptyPGresult(NULL, PGRES_TUPLES_OK);
    db->failure = DB_UNAVAILABLE;
    error_write(err, "database: it is away");
    return NULL;
}

STUB(token_hashes_list);
db_rows *stub_token_hashes_list(struct db *db, struct error *err)
{
    (void)db;
    (void)err;
    struct token_hash hash = token_hash_of(TOKEN);
    db_rows *rows = PQmakeEmptyPGresult(NULL, PGRES_TUPLES_OK);
    REQUIRE(PQsetResultAttrs(rows, 1, &(PGresAttDesc){.name = "hash", .typid = DB_TYPE_BYTES}));
    REQUIRE(PQsetvalue(rows, 0, 0, (char *)hash.bytes, sizeof hash.bytes));
    return rows;
}

STUB(token_find);
bool stub_token_find(struct db *db, const struct token_hash *hash, struct token *token, bool *found, struct error *err)
{
    (void)hash;
    *token = (struct token){.name = "caller", .role = ROLE_ADMIN};
    *found = true;
    return db_ready(db, err);
}

STUB(vehicle_find);
bool stub_vehicle_find(struct db *db, const char *id, int64_t online_since_ms, struct vehicle *vehicle, bool *found,
                       struct error *err)
{
    *vehicle = (struct vehicle){.last_seen_ms = online_since_ms, .latest.sample_count = 1};
    vehicle->latest.range = (struct range_curve){3, {40, 44, 42, 38, 33, 28, 24, 20}, 1};
    *found = STRING_COPY(vehicle->id, id);
    return db_ready(db, err);
}

STUB(vehicles_max_banks);
bool stub_vehicles_max_banks(struct db *db, const char *id, int *max_banks, struct error *err)
{
    (void)id;
    *max_banks = 2;
    return db_ready(db, err);
}

STUB(authority_load);
bool stub_authority_load(struct authority *authority, const struct server_config *config, struct error *err)
{
    (void)authority;
    (void)config;
    (void)err;
    return true;
}

/* Seeds */

static const char type_seed[] = "POST /api/v1/battery-types\n\n"
                                "{\"id\":\"t\",\"chemistry\":\"nmc\",\"capacity_ah\":2.5,\"min_v\":3,\"max_v\":4.2,"
                                "\"series\":10,\"parallel\":4,\"limits\":{\"bank_max_v\":4.25,\"max_temp_c\":60}}";

static const char *const seeds[] = {
    "POST /api/v1/tokens\n\n{\"name\":\"n\",\"role\":\"viewer\"}",
    "PATCH /api/v1/settings\n\n{\"map_tile_url\":\"https://{s}.example.org/{z}/{x}.png\",\"gbfs_enabled\":false}",
    "POST /api/v1/alerts/1/acknowledgement\n\n{\"note\":\"seen\"}",
    "POST /api/v1/webhooks\n\n{\"id\":\"w\",\"url\":\"https://example.org:8443/a?b\",\"least_severity\":\"critical\"}",
    "POST /api/v1/webhooks\n\n{\"id\":\"w\",\"url\":\"http://[::ffff:127.0.0.1]/\"}",
    "POST /api/v1/vehicles\n\n{\"id\":\"v\",\"battery_type\":\"t\",\"reissue\":true}",
    "POST /api/v1/enrolments?battery_type=t\n\nFleet\nid;pack;note\nv1;p1;\"a\nb\"\nv1;p2;\n",
    "POST /api/v1/enrolments\n\n\xEF\xBB\xBFVehicle ID,Type\nno id,t\n",
    "PUT /api/v1/vehicles/v/rental\n\n{\"state\":\"available\"}",
    "PATCH /api/v1/vehicles/v\n\n{\"assigned_pack_id\":\"p\"}",
    "PATCH /api/v1/vehicles/v/orders\n\n{\"speed_cap_kmh\":20,\"destination_km\":null,\"reset_latch\":true}",
    "POST /api/v1/rollouts\n\n{\"model_id\":\"m\",\"force\":true,\"stages\":[5,100],\"soak_s\":60}",
    "POST /api/v1/models?battery_type=t\n\n{\"format\":\"ampherd-model\",\"version\":1,\"rating\":{},\"weights\":{}}",
    "POST /api/v1/tokens\nTransfer-Encoding: chunked\n\n2\r\n{}\r\n0\r\n\r\n",
    "GET /api/v1/vehicles/v/telemetry?from=2026-03-01T08:15:00.25Z&to=2026-03-02T08:15:00%2B01:00&step=15m\n\n",
    "GET /api/v1/vehicles/v/telemetry?step=60&format=csv&cursor=~1772352900000 7 1f\n\n",
    "GET /api/v1/vehicles?sort=-soc_pct&online=true&search=%C3%A9&limit=5&cursor=~12.5 v1\n\n",
    "GET /api/v1/swaps?lat=48.1&lon=11.5&within_km=2&sort=distance\n\n",
    "HEAD /assets/main.js\nIf-None-Match: \"0\"\nAuthorization: Basic x\n\n",
    "POST /api/v1/tokens\nAuthorization: Bearer other\nExpect: 100-continue\n\n{}",
};

static void seed_route(const struct route *route)
{
    AUTO_TEXT struct text line = {0};
    const char *id = strstr(route->path, "{id}");
    text_printf(&line, "%s %.*s%s%s", route->method, (int)strcspn(route->path, "{"), route->path, id ? "1" : "",
                id ? id + strlen("{id}") : "");
    for (const char *name = route->parameters; name; name = strchr(name, ' ') ? strchr(name, ' ') + 1 : NULL) {
        AUTO_TEXT struct text asking = {0};
        text_printf(&asking, "%s?%.*s=1\n\n", line.data, (int)strcspn(name, " "), name);
        seed_add_string(asking.data);
    }
    text_add(&line, "\n\n");
    seed_add_string(line.data);
    words_add(route->parameters);
}

static void prepare(void)
{
    seed_add_string(type_seed);
    for (size_t i = 0; i < COUNT_OF(seeds); i++)
        seed_add_string(seeds[i]);
    for (const struct route *route = routes; route->path; route++)
        seed_route(route);
    for (const struct protection_limit_field *field = protection_limit_fields; field->name; field++)
        words_add(field->name);
    words_add_list(chemistry_names);
    words_add("%00 %FF %2F &format=csv &" PLAIN_CURSOR " 0000-01-01T00:00:00+23:59 9999-12-31T23:59:60Z gbfs_url "
              "gbfs_timezone gbfs_contact_email alert_silent_s Content-Length: X-Forwarded-For: Expect:100-continue");

    struct error err;
    static const char config[] = "[database]\nurl = postgresql:///none\n[broker]\nurl = tcp://localhost\n";
    REQUIRE(server_config_read(fuzz_file(config, strlen(config)), &server.config, &err));
    server.config.http_port = 0;
    server.routes = routes;
    server.pool = pool_open(server.config.database_url, 2);
    static struct http *volatile http;
    REQUIRE((http = http_start(&server, &err)));
}

/* The exchange */

static void add_request_line(struct text *wire, const char *line, size_t length)
{
    const char *plain = memmem(line, length, PLAIN_CURSOR, strlen(PLAIN_CURSOR));
    size_t kept = plain ? (size_t)(plain - line) + strlen("cursor=") : length;
    text_add_bytes(wire, line, kept);
    if (plain && length - kept < 1000) {
        char coded[1400];
        text_add(wire, sodium_bin2base64(coded, sizeof coded, (const uint8_t *)line + kept + 1, length - kept - 1,
                                         sodium_base64_VARIANT_URLSAFE_NO_PADDING));
    }
    text_add(wire, " HTTP/1.1");
}

static void exchange(const struct text *request, struct text *answer)
{
    int ends[2];
    const struct sockaddr_in client = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
    REQUIRE(write(ends[0], request->data, request->length) == (ssize_t)request->length);
    REQUIRE(MHD_add_connection(listener, ends[1], (const struct sockaddr *)&client, sizeof client) == MHD_YES);
    for (int turn = 0; turn == 0 || MHD_get_daemon_info(listener, MHD_DAEMON_INFO_CURRENT_CONNECTIONS)->num_connections;
         turn++) {
        REQUIRE(turn < MAX_TURNS && MHD_run(listener) == MHD_YES);
        char block[4096];
        for (ssize_t size; (size = read(ends[0], block, sizeof block)) > 0;)
            text_add_bytes(answer, block, (size_t)size);
        if (turn == IDLE_TURNS + (int)(request->length / 1024))
            shutdown(ends[0], SHUT_WR);
    }
    close(ends[0]);
}

/* What is not even HTTP, the library answers itself. */
static void require_sound_answer(const char *answer)
{
    const char *body = strstr(answer, "\r\n\r\n");
    const char *ours = strstr(answer, "\r\nX-Content-Type-Options: ");
    if (!body || !ours || ours > body)
        return;
    long status = strtol(answer + strlen("HTTP/1.1 "), NULL, 10);
    REQUIRE(status != MHD_HTTP_INTERNAL_SERVER_ERROR);
    REQUIRE(status < MHD_HTTP_BAD_REQUEST || strstr(answer, "\r\nContent-Type: application/problem+json\r\n"));

    body += strlen("\r\n\r\n");
    if (*body != '{')
        return;
    struct error err;
    AUTO_JSON json_object *document = json_parse(body, strcspn(body, "\n"), &err);
    REQUIRE(document);
    const char *detail = json_object_get_string(json_object_object_get(document, "detail"));
    REQUIRE(status < MHD_HTTP_BAD_REQUEST || (detail && *detail));
}

static void run(const char *bytes, size_t size)
{
    const char *head_end = memmem(bytes, size, "\n\n", 2);
    if (!head_end)
        return;
    const char *line_end = memchr(bytes, '\n', size), *body = head_end + 2;
    size_t body_size = size - (size_t)(body - bytes);
    AUTO_TEXT struct text request = {0}, answer = {0};
    add_request_line(&request, bytes, (size_t)(line_end - bytes));
    text_add_bytes(&request, line_end, (size_t)(head_end - line_end));
    text_printf(&request, "\nHost: h\nAuthorization: Bearer " TOKEN "\nConnection: close\nContent-Length: %zu\n\n",
                body_size);
    text_add_bytes(&request, body, body_size);
    exchange(&request, &answer);
    require_sound_answer(text_string(&answer));
}

const struct target target = {prepare, run, mutate_json};
