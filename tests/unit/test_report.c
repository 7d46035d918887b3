#include "tests/unit/unit.h"

#include "common/base/random.h"
#include "common/wire/ack.h"
#include "common/wire/column.h"
#include "common/wire/report.h"
#include "common/wire/topics.h"

static struct report sent, received;
static struct error err;

static void fill_randomly(const struct quantity *quantities, void *owner, int bank_count, struct random *random)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        for (int bank = 0; bank < bank_count; bank++) {
            float choices[] = {NAN, quantity->min, quantity->max,
                               (float)random_between(random, quantity->min, quantity->max)};
            quantity_set(quantity, owner, bank, choices[random_below(random, 4)]);
        }
    }
}

static void make_random_report(struct random *random)
{
    report_clear(&sent);
    sent.stream = random_next(random) >> 1;
    sent.sequence = random_next(random) >> 2;
    sent.bank_count = random_below(random, BANKS_MAX + 1);
    sent.sample_count = 1 + random_below(random, REPORT_MAX_SAMPLES);
    int64_t time_ms = 1800000000000;
    for (int i = 0; i < sent.sample_count; i++) {
        sample_clear(&sent.samples[i]);
        sent.samples[i].time_ms = time_ms += random_below(random, 2) ? 1000 : 1 + random_below(random, 60000);
        fill_randomly(sample_quantities, &sent.samples[i], 1, random);
        fill_randomly(bank_quantities, &sent.samples[i], sent.bank_count, random);
    }
    fill_randomly(figure_quantities, &sent.figures, 1, random);
}

static void assert_same(const struct quantity *quantities, const void *before, const void *after, int bank_count)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        for (int bank = 0; bank < bank_count; bank++) {
            double expected = quantity_get(quantity, before, bank);
            if (isnan(expected))
                assert_true(isnan(quantity_get(quantity, after, bank)));
            else
                assert_near(quantity_get(quantity, after, bank), expected,
                            0.5 * pow(10, -quantity->decimals) + 2e-7 * fabs(expected));
        }
    }
}

static void send_and_receive(void)
{
    AUTO_TEXT struct text packed = {0};
    assert_true(report_pack(&sent, &packed, &err));
    if (!report_unpack(packed.data, packed.length, &received, &err))
        fail_msg("%s", err.message);
}

TEST(a_column_has_the_tokens_that_the_schema_describes)
{
    const int32_t values[] = {5, 5, 5, COLUMN_ABSENT, COLUMN_ABSENT, 4, 79};
    const uint8_t expected[] = {10 << 1, 2 << 2 | 1, 2 << 2 | 3, 1 << 1, 0xAC, 0x02}; /* the last two are 300 */
    uint8_t bytes[COUNT_OF(values) * TOKEN_MAX_BYTES];
    assert_int_equal(column_encode(values, COUNT_OF(values), bytes), sizeof expected);
    assert_memory_equal(bytes, expected, sizeof expected);

    int32_t decoded[COUNT_OF(values)];
    assert_true(column_decode(expected, sizeof expected, decoded, COUNT_OF(values)));
    assert_memory_equal(decoded, values, sizeof values);
    assert_false(column_decode(expected, sizeof expected - 1, decoded, COUNT_OF(values)));
    assert_false(column_decode((const uint8_t[]){0x80, 0x80, 0x80, 0x80, 0x10}, 5, decoded, 1)); /* 2^32 */
}

TEST(any_report_comes_back_to_the_precision_of_the_wire)
{
    struct random random = {1};
    for (int round = 0; round < 200; round++) {
        make_random_report(&random);
        send_and_receive();
        assert_true(received.stream == sent.stream && received.sequence == sent.sequence);
        assert_int_equal(received.sample_count, sent.sample_count);
        for (int i = 0; i < sent.sample_count; i++) {
            assert_int_equal(received.samples[i].time_ms, sent.samples[i].time_ms);
            assert_same(sample_quantities, &sent.samples[i], &received.samples[i], 1);
            assert_same(bank_quantities, &sent.samples[i], &received.samples[i], sent.bank_count);
        }
        assert_same(figure_quantities, &sent.figures, &received.figures, 1);
    }
}

TEST(events_position_and_ids_come_back)
{
    make_random_report(&(struct random){2});
    sent.bank_count = 4;
    sent.lat = 53.3498053;
    sent.lon = -6.2603097;
    STRING_COPY(sent.pack_id, "pack-7");
    sent.events[sent.event_count++] = (struct report_event){
        sent.samples[0].time_ms - 250, {EVENT_OVER_TEMPERATURE, false, 3, 45.5f}, "cut in the middle of \xC2"};
    send_and_receive();

    assert_near(received.lat, 53.3498053, 1e-9);
    assert_near(received.lon, -6.2603097, 1e-9);
    assert_string_equal(received.pack_id, "pack-7");
    assert_true(report_has_alarm(&received));
    assert_int_equal(received.events[0].time_ms, sent.samples[0].time_ms - 250);
    assert_int_equal(received.events[0].event.bank, 3);
    assert_near(received.events[0].event.value, 45.5, 0);
    assert_string_equal(received.events[0].detail, "cut in the middle of ");
}

TEST(an_impossible_value_goes_as_absent_and_spares_its_report)
{
    make_random_report(&(struct random){3});
    sent.samples[0].reading.current_a = -3000;
    sent.samples[0].reading.voltage_v = 0;
    sent.samples[0].soc_pct = INFINITY;
    send_and_receive();
    assert_true(isnan(received.samples[0].reading.current_a));
    assert_true(isnan(received.samples[0].reading.voltage_v));
    assert_true(isnan(received.samples[0].soc_pct));
}

TEST(the_moment_of_sending_is_added_to_packed_bytes)
{
    make_random_report(&(struct random){4});
    send_and_receive();
    assert_false(received.has_sent_monotonic);

    AUTO_TEXT struct text packed = {0};
    assert_true(report_pack(&sent, &packed, &err));
    report_stamp_sending(&packed, 123456);
    assert_true(report_unpack(packed.data, packed.length, &received, &err));
    assert_true(received.has_sent_monotonic);
    assert_int_equal(received.sent_monotonic_ms, 123456);
}

TEST(a_later_format_is_not_named_as_hopeless_but_an_empty_report_is)
{
    /* format, stream 9, sequence 7, and no samples */
    uint8_t bytes[] = {0x08, 1, 0x11, 9, 0, 0, 0, 0, 0, 0, 0, 0x18, 7};
    assert_false(report_unpack(bytes, sizeof bytes, &received, &err));
    assert_true(received.stream == 9 && received.sequence == 7);

    bytes[1] = 2;
    assert_false(report_unpack(bytes, sizeof bytes, &received, &err));
    assert_contains(err.message, "format 2");
    assert_true(received.stream == 0 && received.sequence == 0);
}

TEST(the_origin_is_kept_and_a_stored_sample_of_the_first_release_is_json)
{
    make_random_report(&(struct random){6});
    for (enum report_origin origin = 0; origin < ORIGIN_COUNT; origin++) {
        sent.origin = origin;
        send_and_receive();
        assert_int_equal(received.origin, origin);
    }

    /* format, sequence 7 and one sample, with no stream and no origin */
    const uint8_t old[] = {0x08, 1, 0x18, 7, 0x40, 1};
    assert_true(report_unpack(old, sizeof old, &received, &err));
    assert_int_equal(received.origin, ORIGIN_MQTT_JSON);

    const uint8_t later[] = {0x08, 1, 0x18, 7, 0x40, 1, 0xB0, 0x03, ORIGIN_COUNT};
    assert_false(report_unpack(later, sizeof later, &received, &err));
    assert_contains(err.message, "origin");
}

TEST(damaged_bytes_are_refused_or_give_a_report_that_packs_again)
{
    struct random random = {5};
    int refused = 0;
    for (int round = 0; round < 1000; round++) {
        make_random_report(&random);
        sent.sample_count = 1 + (sent.sample_count - 1) % 4;
        AUTO_TEXT struct text packed = {0}, again = {0};
        assert_true(report_pack(&sent, &packed, &err));
        for (int damage = random_below(&random, 3); damage >= 0; damage--)
            packed.data[random_below(&random, (int)packed.length)] = (char)random_next(&random);
        if (report_unpack(packed.data, packed.length, &received, &err))
            assert_true(report_pack(&received, &again, &err));
        else
            refused++;
    }
    assert_between(refused, 300, 999);
}

TEST(an_acknowledgement_comes_back)
{
    struct ack ack = {.stream = 77, .stored_count = ACK_MAX_SEQUENCES, .refused_count = 1, .refused = {5}}, back;
    for (int i = 0; i < ACK_MAX_SEQUENCES; i++)
        ack.stored[i] = UINT64_MAX - (uint64_t)i;
    AUTO_TEXT struct text packed = {0};
    ack_pack(&ack, &packed);
    assert_true(ack_unpack(packed.data, packed.length, &back, &err));
    assert_true(back.stream == 77 && back.refused_count == 1 && back.refused[0] == 5);
    assert_memory_equal(back.stored, ack.stored, sizeof ack.stored);
}

TEST(a_topic_names_one_valid_vehicle)
{
    char id[ID_SIZE];
    const char *leaf;
    assert_true(topic_parse("ampherd/v1/S-1/report", id, &leaf));
    assert_string_equal(id, "S-1");
    assert_string_equal(leaf, "report");

    const char *bad[] = {"ampherd/v2/a/report", "ampherd/v1//report", "ampherd/v1/a", "ampherd/v1/../report",
                         "ampherd/v1/a+b/report"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(topic_parse(bad[i], id, &leaf));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_column_has_the_tokens_that_the_schema_describes),
        cmocka_unit_test(any_report_comes_back_to_the_precision_of_the_wire),
        cmocka_unit_test(events_position_and_ids_come_back),
        cmocka_unit_test(an_impossible_value_goes_as_absent_and_spares_its_report),
        cmocka_unit_test(the_moment_of_sending_is_added_to_packed_bytes),
        cmocka_unit_test(the_origin_is_kept_and_a_stored_sample_of_the_first_release_is_json),
        cmocka_unit_test(a_later_format_is_not_named_as_hopeless_but_an_empty_report_is),
        cmocka_unit_test(damaged_bytes_are_refused_or_give_a_report_that_packs_again),
        cmocka_unit_test(an_acknowledgement_comes_back),
        cmocka_unit_test(a_topic_names_one_valid_vehicle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
