/* The bodies that inputs take, in every vendor's format, and the definition of an input. The first byte picks which. */
#include "server/inputs/format.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

#define ROWS                                                                                                           \
    "\"map\":[{\"key\":\"id\",\"field\":\"device_id\"},{\"key\":\"t\",\"field\":\"time\"},"                            \
    "{\"key\":\"b.mv\",\"field\":\"voltage_v\",\"scale\":0.001},{\"key\":\"b.cells\",\"field\":\"bank_v\"},"           \
    "{\"key\":\"b.t.0\",\"field\":\"temp_c\",\"offset\":-40,\"no_value\":255},{\"key\":\"sn\",\"field\":\"pack_id\"}," \
    "{\"key\":\"y\",\"field\":\"lat\"},{\"key\":\"x\",\"field\":\"lon\"},{\"key\":\"c\",\"field\":\"charging\"}]"
#define MAPPED                                                                                                         \
    "{\"id\":7,\"t\":1772352900,\"b\":{\"mv\":36500,\"cells\":[3.6,null],\"t\":[65]},\"sn\":\"p\",\"y\":1,\"x\":2,"    \
    "\"c\":true}"

static struct {
    enum format_kind kind;
    const char *definition, *seed;
    struct input_format format;
} inputs[] = {
    {FORMAT_TRACCAR, "{}",
     .seed = "{\"position\":{\"attributes\":{\"sat\":9,\"io350\":36310,\"io352\":41,\"io363\":65481,\"power\":36.2,"
             "\"batteryLevel\":9},\"protocol\":\"teltonika\",\"deviceTime\":\"2026-03-01T08:15:00.000+00:00\","
             "\"fixTime\":\"2026-03-01T08:15:00.000+00:00\",\"valid\":true,\"latitude\":48,\"longitude\":11,"
             "\"speed\":9},\"device\":{\"uniqueId\":\"1\",\"model\":\"TST100\"}}"},
    {FORMAT_FLESPI, "{}",
     .seed =
         "[{\"ident\":\"1:p\",\"timestamp\":1772352900.5,\"battery.level\":9,\"lock.status\":true},{\"ident\":\"2\","
         "\"timestamp\":1,\"position.latitude\":1,\"position.longitude\":2,\"battery.serial\":\"s\"}]"},
    {FORMAT_OKAI, "{}",
     .seed =
         "+RESP:GTFRI,EF8051,861234567890123,n,v,1,,,0,0000000000010000,1,3.0,0,9.5,11.5,48.1,20260301081400,,,,,,,"
         "1,41,0,48200,4100,99,0,0,0,,17.4&0&31&120&1&0&0&0&0&0&0&025D1F1C1414FFFFE2B4&0&2&0,64,20260301081500,00A1$"
         "+BUFF:GTBMI,EF8051,861234567890123,n,v,1,,2,3,14000,7000,,100E200E00000000,,,,FB00010000000000,,"
         "030001F903CA0000,00001C30000007D0,005A36B000001B58,,,,P,,20260301081500,00A2$"},
    {FORMAT_OMNI, "{\"map\":[{\"key\":\"S6.speed\",\"field\":\"speed_kmh\",\"scale\":0.1}]}",
     .seed = "2026-03-01T08:15:00Z *SCOR,OM,861234567890123,S6,80,3,221,0,372,0,0,28#\n"
             "*HBCR,NB,861234567890123,D0,0,235958.50,A,4806.0000,N,01130.0000,E,9,0.9,311226,15,M,A#"},
    {FORMAT_JSON, "{" ROWS "}", .seed = "[" MAPPED "," MAPPED "]"},
    {FORMAT_JSON, "{\"messages_key\":\"rows\"," ROWS "}", .seed = "{\"id\":\"a\",\"rows\":[" MAPPED ",{\"y\":1}]}"},
};

enum {
    DEFINITION = COUNT_OF(inputs)
};

static void seed_for(size_t choice, const char *body)
{
    AUTO_TEXT struct text seed = {0};
    text_printf(&seed, "%c%s", (char)('1' + choice), body);
    seed_add_string(seed.data);
}

static void seed_frames(const struct text *content)
{
    struct error err;
    for (const char *line = content->data, *end; (end = strchr(line, '\n')); line = end + 1) {
        AUTO_JSON json_object *frame = json_parse(line, (size_t)(end - line), &err);
        json_object *text = key_find(frame, "text"), *json = key_find(frame, "json");
        if (text)
            seed_for(*json_object_get_string(text) == '+' ? FORMAT_OKAI : FORMAT_OMNI, json_object_get_string(text));
        else if (json)
            seed_for(json_object_is_type(json, json_type_array) ? FORMAT_FLESPI : FORMAT_TRACCAR, json_text(json));
    }
}

static void prepare(void)
{
    struct error err;
    for (size_t i = 0; i < COUNT_OF(inputs); i++) {
        AUTO_JSON json_object *definition = json_parse(inputs[i].definition, strlen(inputs[i].definition), &err);
        inputs[i].format.kind = inputs[i].kind;
        REQUIRE(definition && input_format_read(definition, &inputs[i].format, &err));
        seed_for(i, inputs[i].seed);
        seed_for(DEFINITION, inputs[i].definition);
    }
    seed_from_shared("boxes/frames/*.jsonl", seed_frames);
    words_add("+ACK: +SACK: GTQSN GTMLS GTHBD *CMDR *SCOS Q0 H0 xrb28 TFT100 io823 io824 outdated position.valid "
              "server.timestamp battery.voltage battery.temperature vehicle_id locked null NaN 1e308");
}

static void check_message(void *context, int index, struct message *message, const struct error *refusal)
{
    int *count = context;
    REQUIRE(index == (*count)++ && index < INPUT_MAX_MESSAGES);
    AUTO_JSON json_object *notes = json_object_new_object();
    json_set(notes, "passed_over", json_object_get(message->passed_over));
    require_sound_json(notes);
    require_sound_json(message->sample);
    REQUIRE(!refusal || *refusal->message);
    REQUIRE(message_has(message, "lat") == message_has(message, "lon"));
    REQUIRE(refusal || message->measurement_count == 0 || message_has(message, "device_id") ||
            message_has(message, "vehicle_id"));
}

static void parse(const struct input_format *format, const char *bytes, size_t size)
{
    struct error err;
    int count = 0;
    if (!WORKS(input_format_parse(format, bytes, size, true, check_message, &count, &err) == BODY_READ, &err))
        REQUIRE(count == 0);
}

/* A map that is taken must be stored as it was given, and must be safe to apply. */
static void define(const char *bytes, size_t size)
{
    static struct input_format given;
    static struct key_map stored;
    struct error err;
    given = (struct input_format){.kind = FORMAT_JSON};
    AUTO_JSON json_object *definition = json_parse(bytes, size, &err);
    if (!definition || !WORKS(input_format_read(definition, &given, &err), &err))
        return;
    AUTO_JSON json_object *written = json_object_new_object();
    json_set(written, "map", key_map_json(&given.map));
    AUTO_JSON json_object *read = json_parse(json_text(written), strlen(json_text(written)), &err);
    REQUIRE(read && key_map_read(key_find(read, "map"), &stored, &err) && stored.count == given.map.count);
    for (int i = 0; i < stored.count; i++)
        REQUIRE(stored.rows[i].scale == given.map.rows[i].scale && stored.rows[i].offset == given.map.rows[i].offset);
    parse(&given, MAPPED, strlen(MAPPED));
}

static void run(const char *bytes, size_t size)
{
    if (size == 0)
        return;
    size_t choice = (size_t)(unsigned char)(*bytes - '1') % (DEFINITION + 1);
    if (choice == DEFINITION)
        define(bytes + 1, size - 1);
    else
        parse(&inputs[choice].format, bytes + 1, size - 1);
}

const struct target target = {prepare, run, mutate_json};
