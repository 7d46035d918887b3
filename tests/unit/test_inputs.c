/* The vendors' formats. Messages are written here from the layouts in docs/inputs.md, from random values that must
 * come back; tests/system/test_input_frames.py has captured ones. */
#include "common/base/random.h"
#include "server/inputs/format.h"
#include "tests/unit/unit.h"

#include <stdio.h>

#define IMEI "861234567890123"
#define PASSWORD "sEcReTpW"
#define BY_DEVICE "{\"key\":\"id\",\"field\":\"device_id\"}"

enum {
    ROUNDS = 500
};

/* Of the last body: an object for each message, with all that could leave the parser. */
static json_object *results;
static struct error body_error;

static void keep(void *context, int index, struct message *message, const struct error *refusal)
{
    (void)context;
    assert_int_equal(index, json_object_array_length(results));
    json_object *result = json_object_new_object();
    json_set_string(result, "refusal", refusal ? refusal->message : NULL);
    json_set(result, "sample", json_object_get(message->sample));
    json_object *ignored = json_object_new_array();
    for (int i = 0; i < message->ignored.count; i++)
        json_append(ignored, note_json(message->ignored.items[i].field, message->ignored.items[i].detail));
    json_set(result, "ignored", ignored);
    json_set(result, "passed_over", json_object_get(message->passed_over));
    json_set(result, "unread", json_object_get(message->unread));
    json_append(results, result);
}

static bool define(enum format_kind kind, const char *definition, struct input_format *format, struct error *err)
{
    *format = (struct input_format){.kind = kind};
    AUTO_JSON json_object *object = json_parse(definition, strlen(definition), err);
    assert_non_null(object);
    return input_format_read(object, format, err);
}

static enum body_outcome parse_bytes(enum format_kind kind, const char *definition, const char *bytes, size_t size)
{
    struct input_format format;
    assert_true(define(kind, definition, &format, &body_error));
    json_object_put(results);
    results = json_object_new_array();
    return input_format_parse(&format, bytes, size, true, keep, NULL, &body_error);
}

static void parse_mapped(enum format_kind kind, const char *definition, const char *body)
{
    assert_int_equal(parse_bytes(kind, definition, body, strlen(body)), BODY_READ);
}

static void parse(enum format_kind kind, const char *body)
{
    parse_mapped(kind, "{}", body);
}

static double number(const char *key)
{
    return value_number(key_find(results, key));
}

static const char *text(const char *key)
{
    json_object *value = key_find(results, key);
    return value ? json_object_get_string(value) : "";
}

#define assert_absent(key) assert_string_equal(text(key), "")

/* Okai */

struct bike {
    int accuracy, on_backup, pack_mv, locked, speed_tenths, charging, health, hottest, coldest, discharge_ma, percent;
    double lat, lon;
    bool is_asleep;
};

static const struct bike riding = {1, 0, 48200, 0, 174, 0, 93, 31, 28, 7500, 64, 48.1, 11.5, false};

static void add_long_report(struct text *line, const struct bike *bike)
{
    text_printf(line, "+RESP:GTFRI,EF8051," IMEI ",a name: two,VIN,1,,,0,0000000000000000,%d,3.0,0,9.5,%.6f,%.6f,",
                bike->accuracy, bike->lon, bike->lat);
    text_printf(line, "20260301081400,,0262,0001,0001,0001,27&99,1,41,%d,%d,4100,99,0,0,%d,,", bike->on_backup,
                bike->pack_mv, bike->locked);
    text_printf(line, "%.1f&0.00&%s&120.5&1&0&0&00&00&0&%d&", bike->speed_tenths / 10.0,
                bike->is_asleep ? "0.0" : "31.0", bike->charging);
    if (bike->is_asleep)
        text_add(line, "00000000000000000000");
    else
        text_printf(line, "02%02X%02X%02X1414%08X", bike->health, (uint8_t)bike->hottest, (uint8_t)bike->coldest,
                    (uint32_t)-bike->discharge_ma);
    text_printf(line, "&0&2&00,%d,20260301081500,00A1$", bike->percent);
}

static void parse_bike(const struct bike *bike)
{
    AUTO_TEXT struct text line = {0};
    add_long_report(&line, bike);
    parse(FORMAT_OKAI, line.data);
    assert_absent("0.refusal");
}

TEST(a_long_report_gives_back_what_was_put_in)
{
    struct random random = {1};
    for (int round = 0; round < ROUNDS; round++) {
        struct bike bike = riding;
        bike.pack_mv = 30000 + random_below(&random, 25000);
        bike.speed_tenths = random_below(&random, 300);
        bike.health = 1 + random_below(&random, 100);
        bike.hottest = random_below(&random, 120) - 30;
        bike.coldest = bike.hottest - 1;
        bike.discharge_ma = random_below(&random, 40000) - 10000;
        bike.percent = random_below(&random, 101);
        bike.lat = random_between(&random, -90, 90);
        bike.lon = random_between(&random, -180, 180);
        parse_bike(&bike);
        assert_string_equal(text("0.sample.device_id"), IMEI);
        assert_string_equal(text("0.sample.time"), "2026-03-01T08:15:00.000Z");
        assert_near(number("0.sample.voltage_v"), bike.pack_mv / 1000.0, 1e-9);
        assert_near(number("0.sample.current_a"), bike.discharge_ma / 1000.0, 1e-9);
        assert_near(number("0.sample.speed_kmh"), bike.speed_tenths / 10.0, 1e-9);
        assert_near(number("0.sample.soh_pct"), bike.health, 0);
        assert_near(number("0.sample.temp_c"), bike.hottest, 0);
        assert_near(number("0.sample.soc_pct"), bike.percent, 0);
        assert_near(number("0.sample.lat"), bike.lat, 1e-6);
        assert_near(number("0.sample.lon"), bike.lon, 1e-6);
        assert_string_equal(text("0.ignored"), "[ ]");
    }
}

TEST(okais_zeros_are_no_values)
{
    struct bike bike = riding;
    bike.is_asleep = true;
    bike.locked = 1;
    bike.accuracy = 0;
    parse_bike(&bike);
    assert_string_equal(json_text(key_find(results, "0.sample")),
                        "{\"device_id\":\"" IMEI "\",\"time\":\"2026-03-01T08:15:00.000Z\",\"voltage_v\":48.2,"
                        "\"soc_pct\":64,\"speed_kmh\":17.4,\"odometer_km\":120.5,\"situation\":\"parked\"}");

    bike = riding;
    bike.hottest = bike.coldest = bike.pack_mv = bike.discharge_ma = 0;
    parse_bike(&bike);
    assert_absent("0.sample.temp_c");
    assert_absent("0.sample.voltage_v");
    assert_absent("0.sample.current_a");
    assert_near(number("0.sample.soc_pct"), 64, 0);

    bike = riding;
    bike.on_backup = 1;
    parse_bike(&bike);
    assert_absent("0.sample.soc_pct");
    assert_absent("0.sample.voltage_v");
    assert_near(number("0.sample.lat"), 48.1, 1e-9);
}

TEST(a_battery_report_gives_every_cell)
{
    struct random random = {2};
    for (int round = 0; round < ROUNDS; round++) {
        int series = 1 + random_below(&random, 16), cells_mv[16] = {0}, sum_mv = 0;
        AUTO_TEXT struct text line = {0};
        text_printf(&line, "+BUFF:GTBMI,EF8051," IMEI ",n,v,1,,%d,3,14000,7000,0073000000000000", series);
        for (int cell = 0; cell < 16; cell++) {
            sum_mv += cells_mv[cell] = cell < series ? 2500 + random_below(&random, 1700) : 0;
            text_printf(&line, "%s%02X%02X", cell % 4 ? "" : ",", cells_mv[cell] % 256, cells_mv[cell] / 256);
        }
        text_printf(&line, ",FB00010000000000,0000000000000000,030001F903CA0000,%08X000007D0,005A36B000001B58,",
                    sum_mv);
        text_add(&line, "0000000000000000,05,01,PACK7,,20260301081500,00A2$");
        parse(FORMAT_OKAI, line.data);
        assert_int_equal(json_object_array_length(key_find(results, "0.sample.bank_v")), series);
        for (int cell = 0; cell < series; cell++) {
            char key[40];
            snprintf(key, sizeof key, "0.sample.bank_v.%d", cell);
            assert_near(number(key), cells_mv[cell] / 1000.0, 1e-6);
        }
        assert_near(number("0.sample.voltage_v"), sum_mv / 1000.0, 1e-9);
        assert_near(number("0.sample.current_a"), -2, 0);
        assert_near(number("0.sample.soc_pct"), 50.5, 0);
        assert_near(number("0.sample.soh_pct"), 90, 0);
        assert_near(number("0.sample.capacity_ah"), 14, 0);
        assert_string_equal(json_text(key_find(results, "0.sample.bank_temp_c")), "[-5,0,1,null,null,null]");
        assert_string_equal(text("0.sample.pack_id"), "PACK7");
    }
}

/* Omni */

static void add_degrees(struct text *line, double degrees, int digits, const char *sides)
{
    double size = fabs(degrees);
    text_printf(line, ",%0*d%08.5f,%c", digits, (int)size, fmin((size - floor(size)) * 60, 59.99999),
                sides[degrees < 0]);
}

TEST(omnis_lines_give_back_what_was_put_in)
{
    struct random random = {3};
    for (int round = 0; round < ROUNDS; round++) {
        int percent = 1 + random_below(&random, 100), tenths_v = 300 + random_below(&random, 250);
        double lat = random_between(&random, -90, 90), lon = random_between(&random, -180, 180);
        AUTO_TEXT struct text body = {0};
        text_printf(&body, "*HBCR,NB," IMEI ",Q0,412,%d,28,1,V1#*SCOR,OM," IMEI ",H0,1,370,18,%d,1#\r\n", percent,
                    percent);
        text_printf(&body, "2026-03-01T09:15:00+01:00 *SCOR,OM," IMEI ",S6,%d,3,221,0,%d,0,0,28#\n", percent, tenths_v);
        text_printf(&body, "*SCOR,OM," IMEI ",D0,0,%s,A", round % 2 ? "235958.50" : "235958");
        add_degrees(&body, lat, 2, "NS");
        add_degrees(&body, lon, 3, "EW");
        text_add(&body, ",9,0.9,311226,15,M,A#");
        parse_mapped(FORMAT_OMNI, "{\"map\":[{\"key\":\"S6.speed\",\"field\":\"speed_kmh\",\"scale\":0.1}]}",
                     body.data);
        assert_near(number("0.sample.soc_pct"), percent, 0);
        assert_absent("0.sample.voltage_v");
        assert_absent("0.sample.time");
        assert_near(number("1.sample.soc_pct"), percent, 0);
        assert_string_equal(text("1.sample.situation"), "charging");
        assert_near(number("2.sample.voltage_v"), tenths_v / 10.0, 1e-9);
        assert_near(number("2.sample.speed_kmh"), 22.1, 1e-9);
        assert_string_equal(text("2.sample.time"), "2026-03-01T08:15:00.000Z");
        assert_near(number("3.sample.lat"), lat, 1e-6);
        assert_near(number("3.sample.lon"), lon, 1e-6);
        assert_string_equal(text("3.sample.time"), round % 2 ? "2026-12-31T23:59:58.500Z" : "2026-12-31T23:59:58.000Z");
    }
}

TEST(what_omnis_layouts_leave_in_doubt_is_not_stored)
{
    parse(FORMAT_OMNI, "*SCOR,OM," IMEI ",S6,80,3,221,0,372,0,0,28#*HBCR,NB," IMEI ",S6,80,3,221,0,372,0,0,28#"
                       "*CMDR,OM," IMEI ",000000000000,Q0,410,80#");
    assert_absent("0.sample.speed_kmh");
    assert_contains(text("0.passed_over"), "S6.speed");
    assert_absent("1.sample.soc_pct");
    assert_absent("2.sample.soc_pct");
}

TEST(a_line_that_is_cut_short_anywhere_is_refused)
{
    AUTO_TEXT struct text okai = {0};
    add_long_report(&okai, &riding);
    for (size_t size = 1; size < okai.length - strlen("$"); size++) {
        assert_int_equal(parse_bytes(FORMAT_OKAI, "{}", okai.data, size), BODY_READ);
        assert_string_not_equal(text("0.refusal"), "");
    }
    static const char omni[] = "*SCOR,OM," IMEI ",H0,1,370,18,98,0#";
    for (size_t size = 1; size < strlen(omni); size++) {
        assert_int_equal(parse_bytes(FORMAT_OMNI, "{}", omni, size), BODY_READ);
        assert_string_not_equal(text("0.refusal"), "");
    }
}

/* Traccar and flespi */

static void parse_position(const char *protocol, const char *model, const char *fix_time, double knots,
                           const char *attributes)
{
    AUTO_TEXT struct text body = {0};
    text_printf(
        &body,
        "{\"position\":{\"attributes\":{%s},\"protocol\":\"%s\",\"deviceTime\":\"2026-03-01T08:15:00.000+00:00\","
        "\"fixTime\":\"2026-03-01T%s.000+00:00\",\"valid\":true,\"latitude\":48.1,\"longitude\":11.5,"
        "\"speed\":%.9f},\"device\":{\"uniqueId\":\"" IMEI "\",\"model\":\"%s\"}}",
        attributes, protocol, fix_time, knots, model);
    parse(FORMAT_TRACCAR, body.data);
    assert_absent("0.refusal");
}

TEST(traccars_knots_and_unsigned_elements_are_converted)
{
    struct random random = {4};
    for (int round = 0; round < ROUNDS; round++) {
        double speed_kmh = random_between(&random, 0, 45);
        int tenths_c = random_below(&random, 1200) - 300, pack_mv = 30000 + random_below(&random, 12000);
        char attributes[128];
        snprintf(attributes, sizeof attributes, "\"io352\":55,\"power\":30,\"io350\":%d,\"io363\":%d", pack_mv,
                 (uint16_t)tenths_c);
        parse_position("teltonika", "Teltonika tst100", "08:15:00", speed_kmh * 1000 / 1852, attributes);
        assert_near(number("0.sample.speed_kmh"), speed_kmh, 1e-6);
        assert_near(number("0.sample.bank_temp_c.0"), tenths_c / 10.0, 1e-5);
        assert_near(number("0.sample.voltage_v"), pack_mv / 1000.0, 1e-9);
        assert_near(number("0.sample.soc_pct"), 55, 0);
    }
}

TEST(a_trackers_own_cell_is_never_the_pack)
{
    parse_position("teltonika", "FMB640", "08:15:00", 0,
                   "\"batteryLevel\":87,\"battery\":3.9,\"power\":0.1,\"io352\":1");
    assert_absent("0.sample.soc_pct");
    assert_absent("0.sample.voltage_v");
    parse_position("xrb28", "", "08:10:00", 5, "\"batteryLevel\":87,\"battery\":3.9");
    assert_near(number("0.sample.soc_pct"), 87, 0);
    assert_absent("0.sample.voltage_v");
    assert_absent("0.sample.lat");
    assert_absent("0.sample.speed_kmh");

    static const char batch[] =
        "[{\"ident\":\"1\",\"timestamp\":1,\"battery.level\":94,\"battery.voltage\":4},"
        "{\"ident\":\"1\",\"timestamp\":1,\"battery.level\":94,\"lock.status\":true,\"codec.id\":8},"
        "{\"ident\":\"1\",\"timestamp\":1,\"battery.level\":94,\"lock.status\":true,\"battery.voltage\":4}]";
    parse(FORMAT_FLESPI, batch);
    assert_absent("0.sample.soc_pct");
    assert_absent("1.sample.soc_pct");
    assert_near(number("2.sample.soc_pct"), 94, 0);
    assert_absent("2.sample.voltage_v");
    parse_mapped(FORMAT_FLESPI, "{\"map\":[{\"key\":\"battery.level\",\"field\":\"soc_pct\"}]}", batch);
    assert_near(number("0.sample.soc_pct"), 94, 0);
    parse_mapped(FORMAT_FLESPI, "{\"map\":[{\"key\":\"battery.level\",\"field\":null}]}", batch);
    assert_absent("2.sample.soc_pct");
}

TEST(a_fix_that_is_not_valid_is_left_out_unless_the_map_says_to_overlook_that)
{
    static const char message[] =
        "{\"ident\":\"1\",\"timestamp\":1,\"position.valid\":false,\"position.latitude\":4,\"position.longitude\":5}";
    parse(FORMAT_FLESPI, message);
    assert_absent("0.sample.lat");
    parse_mapped(FORMAT_FLESPI, "{\"map\":[{\"key\":\"position.valid\",\"field\":null}]}", message);
    assert_near(number("0.sample.lat"), 4, 0);
}

TEST(a_sleeping_scooter_behind_a_tracker_is_not_an_empty_one)
{
    parse_position("teltonika", "TST100", "08:15:00", 0, "\"io352\":0,\"io350\":0,\"io353\":0,\"io363\":0,\"io356\":0");
    assert_int_equal(json_object_object_length(key_find(results, "0.sample")), 5); /* who, when, where and speed */
    parse_position("teltonika", "TST100", "08:15:00", 0, "\"io352\":0,\"io350\":30100,\"io363\":0");
    assert_near(number("0.sample.soc_pct"), 0, 0);
    assert_near(number("0.sample.bank_temp_c.0"), 0, 0);
}

TEST(one_bad_message_or_member_costs_nothing_else)
{
    parse(FORMAT_FLESPI, "[7, {\"timestamp\":1}, {\"ident\":\"a\",\"timestamp\":1,\"x\":}, {\"ident\":\"a\"},"
                         "{\"ident\":\"a\",\"timestamp\":1.25,\"vehicle.mileage\":\"far\",\"battery.health\":\"90\"}]");
    assert_contains(text("0.refusal"), "object");
    assert_contains(text("1.refusal"), "ident: ");
    assert_string_not_equal(text("2.refusal"), "");
    assert_contains(text("3.refusal"), "timestamp: ");
    assert_string_equal(text("4.ignored.0.field"), "vehicle.mileage");
    assert_near(number("4.sample.soh_pct"), 90, 0);
    assert_string_equal(text("4.sample.time"), "1970-01-01T00:00:01.250Z");
}

/* Maps */

TEST(a_map_scales_whatever_its_key_finds)
{
    static const char *const shapes[] = {"\"a.b.0\":%.17g", "\"a\":{\"b\":[%.17g]}", "\"a.b\":{\"0\":\"%.17g\"}"};
    struct random random = {5};
    for (int round = 0; round < ROUNDS; round++) {
        double raw = random_between(&random, -1e4, 1e4), scale = random_between(&random, 0.001, 2);
        char definition[256], value[64];
        snprintf(definition, sizeof definition,
                 "{\"map\":[" BY_DEVICE ",{\"key\":\"a.b.0\",\"field\":\"temp_c\",\"scale\":%.17g,\"offset\":-40}]}",
                 scale);
        const char *shape = shapes[round % 3], *place = strstr(shape, "%.17g");
        snprintf(value, sizeof value, "%.17g", raw);
        AUTO_TEXT struct text body = {0};
        text_printf(&body, "{\"id\":%d,%.*s%s%s,\"z\":{\"y\":1}}", round, (int)(place - shape), shape, value,
                    place + strlen("%.17g"));
        parse_mapped(FORMAT_JSON, definition, body.data);
        assert_near(number("0.sample.temp_c"), raw * scale - 40, 1e-9);
        assert_near(number("0.sample.device_id"), round, 0);
        assert_string_equal(json_text(key_find(results, "0.unread")), "[\"z.y\"]");
    }
}

TEST(a_wrapped_batch_lends_its_messages_what_they_lack)
{
    parse_mapped(
        FORMAT_JSON,
        "{\"messages_key\":\"data.rows\",\"map\":[" BY_DEVICE ",{\"key\":\"mv\",\"field\":\"bank_v\","
        "\"scale\":0.001,\"no_value\":65535},{\"key\":\"v\",\"field\":\"voltage_v\"}]}",
        "{\"id\":\"outer\",\"data\":{\"rows\":[{\"mv\":[3700,65535],\"v\":0},{\"id\":\"own\",\"v\":36},null]}}");
    assert_string_equal(json_text(key_find(results, "0.sample")), "{\"device_id\":\"outer\",\"bank_v\":[3.7,null]}");
    assert_string_equal(text("1.sample.device_id"), "own");
    assert_contains(text("2.refusal"), "object");
}

TEST(a_bad_definition_is_refused_by_row_and_member)
{
    static const struct {
        enum format_kind kind;
        const char *definition, *complaint;
    } cases[] = {
        {FORMAT_JSON, "{}", "map: the format json needs"},
        {FORMAT_JSON, "{\"map\":[" BY_DEVICE ",{\"key\":\"v\",\"field\":\"volts\"}]}", "map: row 2: field: "},
        {FORMAT_JSON, "{\"map\":[" BY_DEVICE ",{\"key\":\"v\"}]}", "row 2: field: is required"},
        {FORMAT_JSON, "{\"map\":[" BY_DEVICE ",{\"key\":\"id\",\"field\":\"pack_id\"}]}", "mapped already"},
        {FORMAT_JSON, "{\"map\":[" BY_DEVICE ",{\"key\":\"v\",\"field\":\"lat\"}]}", "together"},
        {FORMAT_JSON, "{\"map\":[" BY_DEVICE ",{\"key\":\"v\",\"field\":\"soc_pct\",\"scale\":0}]}", "scale: "},
        {FORMAT_JSON, "{\"map\":[" BY_DEVICE ",{\"key\":\"t\",\"field\":\"time\",\"scale\":2}]}", "measurement"},
        {FORMAT_JSON, "{\"map\":[" BY_DEVICE ",{\"key\":\"ble.Password\",\"field\":\"pack_id\"}]}", "password"},
        {FORMAT_JSON, "{\"map\":[null]}", "row 1: must be an object"},
        {FORMAT_FLESPI, "{\"map\":[{\"key\":\"ident\",\"field\":\"pack_id\"}]}", "reads the device"},
        {FORMAT_FLESPI, "{\"messages_key\":\"a\"}", "messages_key: "},
        {FORMAT_OKAI, "{\"map\":[{\"key\":\"4\",\"field\":\"pack_id\"}]}", "takes no map"},
        {FORMAT_OMNI, "{\"map\":[{\"key\":\"K0\",\"field\":\"pack_id\"}]}", "S6.speed"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct input_format format;
        struct error err;
        assert_false(define(cases[i].kind, cases[i].definition, &format, &err));
        assert_contains(err.message, cases[i].complaint);
    }
}

/* Every format */

static const struct {
    enum format_kind kind;
    const char *definition, *body;
} with_passwords[] = {
    {FORMAT_OKAI, "{}", "+ACK:GTHBD,EF801C," IMEI ",ZK105," PASSWORD ",20260301081500,0035$"},
    {FORMAT_OKAI, "{}", "AT+GTECC=" PASSWORD ",,25,,,,,,,,A765$"},
    {FORMAT_OMNI, "{}", "*SCOR,OM," IMEI ",K0," PASSWORD "#\xFF\xFF*SCOS,OM," IMEI ",K0,1," PASSWORD "#"},
    {FORMAT_FLESPI, "{}", "[{\"ident\":\"" IMEI ":" PASSWORD "\",\"timestamp\":1,\"vehicle.mileage\":4}]"},
    {FORMAT_FLESPI, "{}", "[{\"ident\":\"0a:1b:2c:3d:4e:5f:" PASSWORD "\",\"timestamp\":1,\"ble\":\"" PASSWORD "\"}]"},
    {FORMAT_TRACCAR, "{}",
     "{\"position\":{\"attributes\":{\"result\":\"" PASSWORD "\",\"power\":\"" PASSWORD "\"},"
     "\"deviceTime\":\"2026-03-01T08:15:00Z\"},\"device\":{\"uniqueId\":\"1\"}}"},
    {FORMAT_JSON, "{\"map\":[" BY_DEVICE ",{\"key\":\"v\",\"field\":\"voltage_v\"}]}",
     "{\"id\":\"a\",\"v\":\"" PASSWORD "\",\"pin\":\"" PASSWORD "\"}"},
};

TEST(a_password_never_leaves_the_parser_wherever_its_message_is_cut)
{
    for (size_t i = 0; i < COUNT_OF(with_passwords); i++) {
        const char *body = with_passwords[i].body;
        parse_mapped(with_passwords[i].kind, with_passwords[i].definition, body);
        assert_absent("0.refusal");
        for (size_t start = 0; start < strlen(body); start++) {
            const size_t spans[2][2] = {{start, strlen(body) - start}, {0, start + 1}};
            for (int side = 0; side < 2; side++) {
                *body_error.message = '\0';
                parse_bytes(with_passwords[i].kind, with_passwords[i].definition, body + spans[side][0],
                            spans[side][1]);
                assert_null(strstr(json_text(results), "cReT"));
                assert_null(strstr(body_error.message, "cReT"));
            }
        }
    }
    parse(FORMAT_FLESPI, with_passwords[4].body);
    assert_string_equal(text("0.sample.device_id"), "0a:1b:2c:3d:4e:5f");
}

TEST(a_garbled_line_leaves_its_neighbours_as_they_were)
{
    struct random random = {6};
    AUTO_TEXT struct text good = {0}, expected = {0};
    add_long_report(&good, &riding);
    parse(FORMAT_OKAI, good.data);
    text_add(&expected, text("0"));
    for (int round = 0; round < 4 * ROUNDS; round++) {
        AUTO_TEXT struct text body = {0};
        text_printf(&body, "%s%s\n%s", good.data, good.data, good.data);
        for (int count = 1 + random_below(&random, 4); count > 0; count--)
            body.data[good.length + (size_t)random_below(&random, (int)good.length)] = (char)random_below(&random, 256);
        assert_int_equal(parse_bytes(FORMAT_OKAI, "{}", body.data, body.length), BODY_READ);
        assert_string_equal(text("0"), expected.data);
        json_object *last = json_object_array_get_idx(results, json_object_array_length(results) - 1);
        assert_string_equal(json_object_get_string(last), expected.data);
        assert_true(string_is_utf8(json_text(results), strlen(json_text(results))));
    }
}

TEST(a_body_past_the_limit_is_refused_before_any_message_is_read)
{
    static const struct {
        enum format_kind kind;
        const char *start, *message, *end;
    } bodies[] = {{FORMAT_OMNI, "", "x#", "x#"}, {FORMAT_FLESPI, "[", "{},", "{}]"}};
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        for (int count = INPUT_MAX_MESSAGES; count <= INPUT_MAX_MESSAGES + 1; count++) {
            AUTO_TEXT struct text body = {0};
            text_add(&body, bodies[i].start);
            for (int each = 1; each < count; each++)
                text_add(&body, bodies[i].message);
            text_add(&body, bodies[i].end);
            bool fits = count == INPUT_MAX_MESSAGES;
            assert_int_equal(parse_bytes(bodies[i].kind, "{}", body.data, body.length),
                             fits ? BODY_READ : BODY_TOO_MANY);
            assert_int_equal(json_object_array_length(results), fits ? count : 0);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_report_gives_back_what_was_put_in),
        cmocka_unit_test(okais_zeros_are_no_values),
        cmocka_unit_test(a_battery_report_gives_every_cell),
        cmocka_unit_test(omnis_lines_give_back_what_was_put_in),
        cmocka_unit_test(what_omnis_layouts_leave_in_doubt_is_not_stored),
        cmocka_unit_test(a_line_that_is_cut_short_anywhere_is_refused),
        cmocka_unit_test(traccars_knots_and_unsigned_elements_are_converted),
        cmocka_unit_test(a_trackers_own_cell_is_never_the_pack),
        cmocka_unit_test(a_fix_that_is_not_valid_is_left_out_unless_the_map_says_to_overlook_that),
        cmocka_unit_test(a_sleeping_scooter_behind_a_tracker_is_not_an_empty_one),
        cmocka_unit_test(one_bad_message_or_member_costs_nothing_else),
        cmocka_unit_test(a_map_scales_whatever_its_key_finds),
        cmocka_unit_test(a_wrapped_batch_lends_its_messages_what_they_lack),
        cmocka_unit_test(a_bad_definition_is_refused_by_row_and_member),
        cmocka_unit_test(a_password_never_leaves_the_parser_wherever_its_message_is_cut),
        cmocka_unit_test(a_garbled_line_leaves_its_neighbours_as_they_were),
        cmocka_unit_test(a_body_past_the_limit_is_refused_before_any_message_is_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
