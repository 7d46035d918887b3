/* The other messages, what the agent saves, and config files. An input's first byte says which it is. */
#include "agent/link/updater_record.h"
#include "agent/run/config.h"
#include "agent/run/saved.h"
#include "common/wire/gauge_state.h"
#include "common/wire/limit_fields.h"
#include "common/wire/orders.h"
#include "common/wire/renewal_message.h"
#include "common/wire/topics.h"
#include "server/runtime/config.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/gauge_exercise.h"

#include <math.h>
#include <string.h>

static struct error err;
static struct cell_model model;
static struct battery_type type;

static void seed_kind(char kind, const char *content)
{
    AUTO_TEXT struct text seed = {0};
    text_printf(&seed, "%c%s", kind, content);
    seed_add(seed.data, seed.length);
}

/* Takes over `document`. */
static void seed_document(char kind, json_object *document)
{
    seed_kind(kind, json_text(document));
    words_add_keys(document);
    json_object_put(document);
}

/* Releases and notices. No change may make a vehicle trust another key, or take what was not signed. */

static struct public_key keys[3];
static const struct release signed_release = {7, "t", "m-1", false, {600, 3600, 600, 2}, "{\"a\": 1}", 8};

static void seed_releases(char kind)
{
    unsigned char secret[crypto_sign_SECRETKEYBYTES], old_secret[sizeof secret];
    AUTO_JSON json_object *handovers = json_object_new_array();
    for (int i = 0; i < (int)COUNT_OF(keys); i++) {
        keys[i].generation = i;
        crypto_sign_seed_keypair(keys[i].bytes, secret, (unsigned char[crypto_sign_SEEDBYTES]){(unsigned char)i});
        if (i > 0)
            json_append(handovers, release_handover(old_secret, &keys[i]));
        memcpy(old_secret, secret, sizeof secret);
        AUTO_TEXT struct text message = {0};
        release_write(&signed_release, handovers, secret, &message);
        seed_kind(kind, message.data);
    }
}

static void run_release(const char *bytes, size_t size)
{
    struct public_key trusted = keys[0];
    struct release release;
    int64_t counter;
    WORKS(release_read_notice(bytes, size, &trusted, &counter, &err), &err);
    REQUIRE(trusted.generation < (int)COUNT_OF(keys));
    REQUIRE(memcmp(trusted.bytes, keys[trusted.generation].bytes, sizeof trusted.bytes) == 0);
    if (!WORKS(release_read(bytes, size, &trusted, &release, &err), &err))
        return;
    REQUIRE(release.counter == signed_release.counter && strcmp(release.model_id, signed_release.model_id) == 0);
    REQUIRE(release.size == signed_release.size && memcmp(release.file, signed_release.file, release.size) == 0);
}

/* Orders */

static void seed_orders(char kind)
{
    seed_document(kind, orders_write(&(struct orders){3, 20, 4.5f, 2, 1}));
}

static void run_orders(const char *bytes, size_t size)
{
    struct orders orders, again;
    AUTO_JSON json_object *given = json_parse(bytes, size, &err);
    if (!given || !WORKS(orders_read(given, &orders, &err), &err))
        return;
    REQUIRE(absent_or_between(orders.speed_cap_kmh, 0, ORDERS_MAX_CAP_KMH));
    AUTO_JSON json_object *written = orders_write(&orders);
    REQUIRE(orders_read(written, &again, &err) && again.revision == orders.revision);
    REQUIRE(same_number(again.speed_cap_kmh, orders.speed_cap_kmh));
    REQUIRE(same_number(again.destination_km, orders.destination_km));
}

/* Pack memories. One comes from another vehicle, and whatever it holds, the gauge that takes it must go on working. */

static void seed_memories(char kind)
{
    static struct gauge gauge;
    for (enum method_id method = 0; method < METHOD_COUNT; method++) {
        gauge_init(&gauge, &type, &model, method);
        gauge_exercise_run(&gauge, &type);
        AUTO_JSON json_object *learned = gauge_state_save(&gauge);
        seed_document(kind, pack_memory_write(&(struct pack_memory){"p", 9000, learned}));
    }
}

static void run_memory(const char *bytes, size_t size)
{
    static struct gauge gauge;
    struct pack_memory memory;
    AUTO_JSON json_object *message = NULL;
    if (!WORKS(message = pack_memory_parse(bytes, size, &memory, &err), &err) || !memory.gauge)
        return;
    REQUIRE(id_is_valid(memory.pack_id));
    for (enum method_id method = 0; method < METHOD_COUNT; method++) {
        if (method != METHOD_DEFAULT && !json_object_object_get(memory.gauge, method_names[method]))
            continue;
        gauge_init(&gauge, &type, &model, method);
        if (!WORKS(gauge_state_restore(&gauge, memory.gauge, &err), &err))
            continue;
        gauge_skip(&gauge, memory.watched_s % 2 ? INFINITY : 0);
        gauge_exercise_run(&gauge, &type);
    }
}

/* Renewals. Only the key that was asked for may be certified. */

static X509 *shown;
static EVP_PKEY *asked_key;

static void seed_renewals(char kind)
{
    static struct renewal_message message;
    AUTO_KEY EVP_PKEY *old_key = key_generate();
    asked_key = key_generate();
    shown = X509_new();
    X509_gmtime_adj(X509_getm_notBefore(shown), 0);
    X509_gmtime_adj(X509_getm_notAfter(shown), 0);
    REQUIRE(X509_set_pubkey(shown, old_key) && X509_sign(shown, old_key, EVP_sha256()) > 0);
    REQUIRE(renewal_message_set(message.certificate, shown) && renewal_message_ask(&message, old_key, asked_key, &err));
    AUTO_TEXT struct text written = {0};
    renewal_message_write(&message, &written);
    seed_kind(kind, written.data);
}

static void run_renewal(const char *bytes, size_t size)
{
    static struct renewal_message message;
    if (!WORKS(renewal_message_parse(bytes, size, &message, &err), &err))
        return;
    AUTO_CERTIFICATE X509 *certificate = pem_parse_certificate(message.certificate);
    if (certificate) {
        char serial[SERIAL_SIZE];
        certificate_serial(certificate, serial);
        REQUIRE(string_is_utf8(serial, strlen(serial)));
        REQUIRE(!certificate_is_named(certificate, "some-other-vehicle"));
        certificate_expires_ms(certificate);
    }
    AUTO_KEY EVP_PKEY *key = NULL;
    if (WORKS(key = renewal_message_proven_key(&message, shown, &err), &err))
        REQUIRE(EVP_PKEY_eq(key, asked_key) == 1);
}

/* Saved state: all of its documents, as the members of one object. */

static struct control control;

static void start_control(void)
{
    const struct charger_config charger = {.channels = 1, .supply_v = 24, .loop_ohm = 0.2f, .duty_steps = 1000};
    control_init(&control, &(struct control_config){type, &model, METHOD_DEFAULT, .charger = charger});
}

static void run_control(void)
{
    for (int step = 0; step < OUTING_STEPS; step++) {
        struct control_input input;
        control_input_clear(&input);
        input.destination_km = 2;
        float dt_s = gauge_exercise_read(&type, step, &input.monitor.reading);
        const struct control_output *output = control_step(&control, &input, dt_s);
        require_sound_estimate(&output->monitor.estimate);
        REQUIRE(isfinite(output->monitor.range_km) && output->monitor.range_km >= 0);
    }
}

static void seed_saved(char kind)
{
    struct saved saved = {.documents = json_object_new_object(), .changes = json_object_new_object()};
    struct conditions conditions = {0};
    conditions_set(&conditions, CONDITION_FIRST, "silent");
    start_control();
    run_control();
    protection_restore(&control.monitor.protection, EVENT_UNDER_VOLTAGE, 1);
    saved_put_vehicle(&saved, &control, 0);
    saved_put_conditions(&saved, &conditions);
    saved_put_mark(&saved, &(struct playback_mark){.identity = "log"});
    seed_document(kind, json_object_get(saved.documents));
    saved_put_pack(&saved, &control.monitor, 9000, (struct moment){0});
    seed_kind(kind, json_text(saved.documents));
    saved_free(&saved);
    words_add_list(charge_stage_names);
    for (const struct event_type *event = event_types; event->name; event++)
        words_add(event->name);
}

static void run_saved(const char *bytes, size_t size)
{
    AUTO_JSON json_object *documents = json_parse(bytes, size, &err);
    if (!documents)
        return;
    const struct saved saved = {.documents = documents};
    start_control();
    saved_recall_vehicle(&saved, &control);
    saved_recall_pack(&saved, &control.monitor, (struct moment){5000, 5000});
    saved_recall_conditions(&saved, &(struct conditions){0});
    saved_recall_mark(&saved, &(struct playback_mark){0});
    run_control();
}

/* The updater's record. It names files, so its ids must be ids. */

static void seed_record(char kind)
{
    const struct updater_record record = {"t", keys[0], keys[1], 7, .terms = signed_release.terms, {"m-1", "", "m-2"}};
    seed_document(kind, updater_record_write(&record, &(struct trial_progress){0}));
    words_add_list(update_phase_names);
}

static void run_record(const char *bytes, size_t size)
{
    struct updater_record record = {.terms = signed_release.terms};
    struct trial_progress progress = {0};
    AUTO_JSON json_object *given = json_parse(bytes, size, &err);
    if (!given || !WORKS(updater_record_read(given, &record, &progress, &err), &err))
        return;
    for (int role = 0; role < MODEL_ROLE_COUNT; role++)
        REQUIRE(!*record.model_ids[role] || id_is_valid(record.model_ids[role]));
    AUTO_JSON json_object *written = updater_record_write(&record, &progress);
    REQUIRE(updater_record_read(written, &record, &progress, &err));
}

/* Config files. A refusal names the file. */

#define AGENT_BASICS                                                                                                   \
    "[vehicle]\nid = v1\n[broker]\nurl = ssl://localhost:8883 ; here\nca = \"a #b.pem\"\n[battery]\ntype = t\n"        \
    "chemistry = nmc\ncapacity_ah = 2.5\nmin_v = 3\nmax_v = 4.2\nseries = 2\nparallel = 4\n"

static void seed_configs(char kind)
{
    static const char *const configs[] = {
        AGENT_BASICS "[limits]\nmax_temp_c = 55\n[agent]\nsource = log:a.csv\n[updates]\nkey = 0:"
                     "0000000000000000000000000000000000000000000000000000000000000000\n",
        AGENT_BASICS "[board]\nkind = daly\nport = a\nsensor_banks = 1, -, 2\n[controller]\nport = b\nmode = limit\n"
                     "max_battery_a = 20\n[drive]\ntop_kmh = 25\n[position]\ngpsd = localhost:2947\n",
        AGENT_BASICS "[inputs]\nbank_v = /a * 0.5 + 1, /b\ncurrent_a = /c - 2 * 3 * 4\nbank_temp_c = -, /d\n"
                     "channel_v = /e\nchannel_a = /f\n[outputs]\nenabled = yes\nchannel_pwm = /g\ncontactor = !/h\n"
                     "[charger]\nsupply_v = 24\nloop_ohm = 0.2\n",
        "\xEF\xBB\xBF[database]\r\nurl = postgresql://u:p@localhost:5432/d\r\n[broker]\r\nurl = "
        "tcp://localhost:1883\r\n"
        "[http]\r\naddress = ::1\r\nport = 8080\r\n[rollouts]\r\nstages = 5, 25, 100\r\nsoak_s = 60\r\n",
    };
    for (size_t i = 0; i < COUNT_OF(configs); i++)
        seed_kind(kind, configs[i]);
    for (const struct protection_limit_field *field = protection_limit_fields; field->name; field++)
        words_add(field->name);
    for (enum wire_role role = 0; role < WIRE_ROLE_COUNT; role++)
        words_add(strchr(wire_types[role].key, '.') + 1);
}

static void run_config(const char *bytes, size_t size)
{
    static struct agent_config agent;
    static struct server_config server;
    const char *path = fuzz_file(bytes, size);
    REQUIRE(server_config_read(path, &server, &err) || strstr(err.message, path));
    if (!agent_config_read(path, &agent, &err)) {
        REQUIRE(strstr(err.message, path));
        return;
    }
    REQUIRE(id_is_valid(agent.vehicle_id) && agent.type.limits.bank_min_v < agent.type.limits.bank_max_v);
    for (const struct protection_limit_field *field = protection_limit_fields; field->name; field++)
        REQUIRE(isfinite(*protection_limit_at(&agent.type.limits, field)));
    for (enum wire_group group = 0; group < WIRE_GROUP_COUNT; group++) {
        static struct wire wires[WIRE_ROLE_COUNT * BANKS_MAX];
        for (int i = wiring_list(&agent.devices.wiring, group, wires); i-- > 0;)
            REQUIRE(isfinite(wires[i].gain) && isfinite(wires[i].offset));
    }
}

/* Topics */

static void seed_topic(char kind)
{
    seed_kind(kind, topic_of("v1", TOPIC_REPORT).text);
}

static void run_topic(const char *bytes, size_t size)
{
    AUTO_TEXT struct text topic = {0};
    text_add_bytes(&topic, bytes, size);
    char id[ID_SIZE];
    const char *leaf;
    if (topic_parse(topic.data, id, &leaf))
        REQUIRE(id_is_valid(id) && strncmp(topic_of(id, "").text, topic.data, (size_t)(leaf - topic.data)) == 0);
}

static const struct {
    char kind;
    void (*seed)(char kind);
    void (*run)(const char *bytes, size_t size);
} kinds[] = {
    {'R', seed_releases, run_release}, {'O', seed_orders, run_orders}, {'M', seed_memories, run_memory},
    {'N', seed_renewals, run_renewal}, {'S', seed_saved, run_saved},   {'U', seed_record, run_record},
    {'C', seed_configs, run_config},   {'T', seed_topic, run_topic},
};

static void prepare(void)
{
    model_default(CHEMISTRY_NMC, &model);
    type = gauge_exercise_type(&model.rating);
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        kinds[i].seed(kinds[i].kind);
}

static void run(const char *bytes, size_t size)
{
    for (size_t i = 0; size > 0 && i < COUNT_OF(kinds); i++) {
        if (kinds[i].kind == bytes[0])
            kinds[i].run(bytes + 1, size - 1);
    }
}

const struct target target = {prepare, run, mutate_json};
