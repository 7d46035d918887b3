#include "tests/unit/unit.h"

#include "common/base/random.h"
#include "server/ingest/sample_reader.h"
#include "server/ingest/sample_run.h"

#define MOMENT_MS INT64_C(1798170000000) /* 2026-12-25T03:40:00Z */

static struct box_sample sample;
static struct sample_notes notes;
static struct error err;

static bool read_sample(const char *text)
{
    notes.count = 0;
    AUTO_JSON json_object *object = sample_json_parse(text, strlen(text), &err);
    return object && sample_json_read(object, &sample, &notes, &err);
}

TEST(every_usual_spelling_of_a_time_gives_the_same_moment)
{
    const char *const times[] = {
        "\"time\": \"2026-12-25T03:40:00Z\"",
        "\"time\": \"2026-12-25T04:40:00+0100\"",
        "\"time\": \"2026-12-24 22:40:00.0-05\"",
        "\"time\": 1798170000",
        "\"ts\": 1798170000000",
        "\"timestamp\": \"1798170000.000\"",
        "\"ts\": 1798170000000000",
        "\"timestamp\": 1798170000000000000",
    };
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        AUTO_TEXT struct text text = {0};
        text_printf(&text, "{\"soc_pct\": 1, %s}", times[i]);
        assert_true(read_sample(text.data));
        assert_int_equal(sample.values.time_ms, MOMENT_MS);
        assert_int_equal(notes.count, 0);
    }
    assert_false(read_sample("{\"soc_pct\": 1, \"time\": \"2026-12-25T03:40:00\"}"));
    assert_false(read_sample("{\"soc_pct\": 1, \"time\": \"2026-12-25\"}"));
}

TEST(a_json_sample_of_any_year_is_read_to_have_its_clock_corrected)
{
    assert_true(read_sample("{\"soc_pct\": 8, \"time\": \"9999-12-31T23:59:60-23:59\"}"));
    assert_true(sample.values.time_ms > MOMENT_MS);
    assert_true(read_sample("{\"soc_pct\": 8, \"time\": \"0000-01-01T00:00:00+23:59\"}"));
    assert_true(sample.values.time_ms < 0 && sample.values.time_ms != NO_TIME);
}

TEST(a_packs_own_probe_goes_after_those_of_its_banks)
{
    assert_true(read_sample("{\"temp_c\": \"95\", \"bank_temp_c\": [20, -127]}"));
    const float *temps_c = sample.values.reading.bank_temp_c;
    assert_true(sample.bank_count == 3 && temps_c[0] == 20 && isnan(temps_c[1]) && temps_c[2] == 95);
}

TEST(any_bad_member_is_noted_and_costs_no_other)
{
    const char *const keys[] = {"voltage_v", "current_a", "odometer_km", "bank_v", "temp_c", "lat", "situation", "ts"};
    const char *const values[] = {"-1e9", "1e999", "NaN", "\"high\"", "true", "{}", "[[1]]", "\"\"", "1e38"};
    struct random random = {1};
    for (int trial = 0; trial < 2000; trial++) {
        AUTO_TEXT struct text text = {0};
        int chosen = random_below(&random, 1 << COUNT_OF(keys)), count = 0;
        text_printf(&text, "{\"soc_pct\": \"%d\"", trial % 100);
        for (size_t i = 0; i < COUNT_OF(keys); i++) {
            if (chosen >> i & 1)
                text_printf(&text, ", \"%s\": %s", keys[i], values[random_below(&random, COUNT_OF(values))]);
            count += chosen >> i & 1;
        }
        text_add(&text, "}");
        assert_true(read_sample(text.data));
        assert_true(sample.values.soc_pct == (float)(trial % 100));
        assert_int_equal(notes.count, count);
        sample.values.soc_pct = NAN;
        assert_false(box_sample_has_measurement(&sample));
    }
}

static int count_items(const char *text, size_t size)
{
    struct json_items items = {.bytes = text, .size = size};
    for (int count = 0; json_items_next(&items, &err); count++) {
        if (!items.item)
            return count;
    }
    return -1;
}

TEST(an_array_is_cut_at_its_own_commas_and_refused_wherever_it_is_cut_short)
{
    const char *text = " [{\"a\": \"],\\\"{\"}, [1, [2]], 3 ,{\"b\": [{}, {}]}]";
    assert_int_equal(count_items(text, strlen(text)), 4);
    for (size_t size = 0; size < strlen(text); size++)
        assert_int_equal(count_items(text, size), -1);
    assert_int_equal(count_items("[ ]\n", 4), 0);
    assert_int_equal(count_items("[1]2", 4), -1);
}

static void fill_randomly(const struct quantity *quantities, void *owner, int width, struct random *random)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        for (int bank = 0; bank < width; bank++) {
            double scale = pow(10, quantity->decimals);
            /* Adding 0 turns -0 into 0. */
            double value = ceil(random_between(random, quantity->min, fmin(quantity->max, 900)) * scale) / scale + 0;
            quantity_set(quantity, owner, bank, random_below(random, 3) ? (float)value : NAN);
        }
    }
}

static void make_random_sample(struct random *random, int64_t time_ms)
{
    box_sample_clear(&sample);
    sample.values.time_ms = time_ms;
    sample.arrival_ms = time_ms + random_below(random, 1000000);
    sample.wrong_time_ms = random_below(random, 4) ? NO_TIME : -random_below(random, 1000);
    sample.is_imported = random_below(random, 2);
    sample.bank_count = random_below(random, BANKS_MAX + 1);
    sample.situation = (enum situation)random_below(random, SITUATION_COUNT);
    if (random_below(random, 2)) {
        sample.lat = random_below(random, 181) - 90;
        sample.lon = random_below(random, 361) - 180;
    }
    STRING_COPY(sample.pack_id, random_below(random, 4) ? "pack" : "");
    fill_randomly(sample_quantities, &sample.values, 1, random);
    fill_randomly(bank_quantities, &sample.values, sample.bank_count, random);
    fill_randomly(figure_quantities, &sample.figures, 1, random);
}

/* A quantity that has no place in sample_run.c fails this. */
TEST(a_run_gives_back_every_value_of_every_sample)
{
    struct random random = {2};
    for (int trial = 0; trial < 100; trial++) {
        AUTO_SAMPLES struct sample_list given = {0}, kept = {0};
        for (int i = random_below(&random, 40); i >= 0; i--) {
            make_random_sample(&random, MOMENT_MS - 1000 * (int64_t)i);
            sample_list_add(&given, &sample);
        }
        AUTO_TEXT struct text run = {0};
        sample_run_encode(given.items, given.count, &run);
        assert_true(sample_run_decode(run.data, run.length, &kept, &err));
        assert_int_equal(kept.count, given.count);
        for (const struct box_sample *a = given.items, *b = kept.items; a < given.items + given.count; a++, b++) {
            assert_memory_equal(&a->values, &b->values, offsetof(struct sample, soh_sigma_pct) + sizeof(float));
            assert_memory_equal(&a->figures, &b->figures, sizeof a->figures);
            assert_int_equal(box_sample_compare(a, b), 0);
            assert_true(a->arrival_ms == b->arrival_ms && a->wrong_time_ms == b->wrong_time_ms &&
                        a->is_imported == b->is_imported);
        }
        assert_false(sample_run_decode(run.data, run.length - 1, &kept, &err));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_usual_spelling_of_a_time_gives_the_same_moment),
        cmocka_unit_test(a_json_sample_of_any_year_is_read_to_have_its_clock_corrected),
        cmocka_unit_test(a_packs_own_probe_goes_after_those_of_its_banks),
        cmocka_unit_test(any_bad_member_is_noted_and_costs_no_other),
        cmocka_unit_test(an_array_is_cut_at_its_own_commas_and_refused_wherever_it_is_cut_short),
        cmocka_unit_test(a_run_gives_back_every_value_of_every_sample),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
