#include "tests/unit/unit.h"

#include "common/base/clock.h"
#include "common/base/config.h"
#include "common/base/json.h"
#include "common/base/random.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static struct error err;

TEST(json_that_the_library_would_let_through_is_refused)
{
    static const char *const cases[][2] = {
        {"{\"a\": NaN}", "a: is not a finite"},
        {"{\"a\": [1e999]}", "a: is not a finite"},
        {"{\"a\": 99999999999999999999}", "too large"},
        {"{\"a\": 1, \"a\": 2}", "repeats a key"},
        {"{\"b\": {\"a\": 1, \"\\u0061\": 2}}", "repeats a key"},
        {"{\"a\": \"\xC0\xAF\"}", "UTF-8"},
        {"{\"a\": \"x\\u0000y\"}", "NUL"},
        {"{\"a\": 1} junk", "byte 9"},
        {"{'a': 1}", "single quote"},
        {"{\"a\": ", "cut short"},
        {"", "empty"},
        {"[1]", "must be an object"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_null(json_parse(cases[i][0], strlen(cases[i][0]), &err));
        assert_contains(err.message, cases[i][1]);
    }
}

TEST(json_members_are_not_coerced)
{
    const char *text = "{\"n\": \"12\", \"s\": \"a:\\\"b\\\\u0000\", \"none\": null}\n";
    AUTO_JSON json_object *object = json_parse(text, strlen(text), &err);
    assert_non_null(object);
    float number = 7;
    assert_false(json_get_float(object, "n", JSON_OPTIONAL, 0, 100, &number, &err));
    assert_string_equal(err.message, "n: must be a number");
    assert_true(json_get_float(object, "none", JSON_OPTIONAL, 0, 100, &number, &err));
    assert_near(number, 7, 0);
    assert_false(json_get_float(object, "none", JSON_REQUIRED, 0, 100, &number, &err));
}

TEST(json_numbers_are_short_and_exact)
{
    AUTO_JSON json_object *array = json_floats((const float[]){0.1f, NAN, -2.5e-7f, 16777216}, 4, JSON_EXACT);
    assert_string_equal(json_text(array), "[0.1,null,-2.5e-07,16777216]");
}

TEST(numbers_are_written_as_printf_would_round_them)
{
    struct random random = {1};
    for (int round = 0; round < 5000; round++) {
        double value = random_normal(&random) * pow(10, random_below(&random, 10) - 5), back;
        int decimals = random_below(&random, 8);
        AUTO_TEXT struct text text = {0};
        text_add_number(&text, value, decimals);
        char expected[64];
        snprintf(expected, sizeof expected, "%.*f", decimals, value);
        assert_true(string_to_number(text.data, &back));
        assert_near(back, strtod(expected, NULL), 0);
        assert_string_not_equal(text.data, "-0");
    }
}

TEST(text_stops_at_its_ceiling)
{
    AUTO_TEXT struct text text = {.limit = 5};
    text_add(&text, "four");
    text_printf(&text, "%d", 12);
    text_add(&text, "x");
    assert_true(text.overflowed);
    assert_string_equal(text.data, "four");
}

TEST(text_stays_text_in_markup_and_spreadsheets)
{
    AUTO_TEXT struct text text = {0};
    text_add_markup(&text, "<b a='&'>");
    text_add_csv_cell(&text, "=SUM(1,\"2\")");
    assert_string_equal(text.data, "&#60;b a=&#39;&#38;&#39;&#62;\"'=SUM(1,\"\"2\"\")\"");
}

TEST(timestamps_follow_rfc_3339)
{
    int64_t utc_ms;
    assert_true(timestamp_parse("2001-09-09T03:46:40.2509+02:00", &utc_ms));
    assert_int_equal(utc_ms, 1000000000250);
    assert_string_equal(timestamp_format(utc_ms).text, "2001-09-09T01:46:40.250Z");
    assert_string_equal(timestamp_format(-1).text, "1969-12-31T23:59:59.999Z");

    const char *bad[] = {"2026-02-30T00:00:00Z", "2026-00-01T00:00:00Z", "2026-01-01T00:00:00", "2026-01-01", ""};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(timestamp_parse(bad[i], &utc_ms));
}

static struct {
    int port;
    char key[PATH_SIZE];
} config;

static bool read_config(const char *content, size_t size)
{
    const struct setting settings[] = {
        {"http.port", "", "where to listen", SETTING_INTEGER(config.port, 1, 65535), .required = true},
        {"http.key", "", "", SETTING_PATH(config.key)},
        {0},
    };
    char path[] = "/tmp/ampherd-config-XXXXXX";
    close(mkstemp(path));
    assert_true(file_replace(path, content, size, 0600, &err));
    config.port = 0;
    bool read = config_read(path, settings, &err);
    unlink(path);
    return read;
}

TEST(a_config_reads_the_same_however_it_was_saved)
{
    static const char windows[] = "\xEF\xBB\xBF; note\r\n\r\n[HTTP]\r\n  Port = 80 \r\n  key = keys/a.pem";
    assert_true(read_config(windows, sizeof windows - 1));
    assert_int_equal(config.port, 80);
    assert_string_equal(config.key, "/tmp/keys/a.pem");

    static const char remarks[] = "[http] # web\nport\xC2\xA0= 81 # usual\nkey = \"/a #1;b\" ; quoted\n";
    assert_true(read_config(remarks, sizeof remarks - 1));
    assert_int_equal(config.port, 81);
    assert_string_equal(config.key, "/a #1;b");

    static const char utf16[] = "\xFF\xFE[\0h\0t\0t\0p\0]\0\n\0p\0o\0r\0t\0=\0008\0";
    assert_true(read_config(utf16, sizeof utf16 - 1));
    assert_int_equal(config.port, 8);
}

TEST(a_bad_config_names_the_line_and_the_key)
{
    static const char *const cases[][2] = {
        {"[http]\n\nport = eighty\n", ":3: http.port: must be a whole number from 1 to 65535, not 'eighty'"},
        {"[http]\nprot = 1\nport = 1\n", ":2: http.prot: there is no such key"},
        {"[http]\nport = 1\nport = 2\n", ":3: http.port: is set twice"},
        {"[http]\nport\nport = 1\n", ":2: expected"},
        {"[http]\n", "http.port is missing (where to listen)"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(read_config(cases[i][0], strlen(cases[i][0])));
        assert_contains(err.message, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(json_that_the_library_would_let_through_is_refused),
        cmocka_unit_test(json_members_are_not_coerced),
        cmocka_unit_test(json_numbers_are_short_and_exact),
        cmocka_unit_test(numbers_are_written_as_printf_would_round_them),
        cmocka_unit_test(text_stops_at_its_ceiling),
        cmocka_unit_test(text_stays_text_in_markup_and_spreadsheets),
        cmocka_unit_test(timestamps_follow_rfc_3339),
        cmocka_unit_test(a_config_reads_the_same_however_it_was_saved),
        cmocka_unit_test(a_bad_config_names_the_line_and_the_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
