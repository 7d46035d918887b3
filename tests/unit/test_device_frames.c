#include "tests/unit/unit.h"

#include "agent/devices/frames/daly_frame.h"
#include "agent/devices/frames/jbd_frame.h"
#include "agent/devices/frames/m365_frame.h"
#include "agent/devices/frames/vesc_frame.h"
#include "agent/installer/describe.h"
#include "common/base/random.h"
#include "tests/unit/checksums.h"

#include <stdlib.h>

static struct frame from_hex(const char *hex)
{
    struct frame frame = {0};
    for (; *hex; hex += 2)
        frame_add(&frame, (uint32_t)strtoul((char[]){hex[0], hex[1], '\0'}, NULL, 16), 1);
    return frame;
}

static void assert_frame(struct frame frame, const char *hex)
{
    struct frame expected = from_hex(hex);
    assert_int_equal(frame.size, expected.size);
    assert_memory_equal(frame.bytes, expected.bytes, frame.size);
}

TEST(requests_are_the_bytes_that_the_makers_give)
{
    assert_frame(jbd_read_request(JBD_BASIC), "DDA50300FFFD77");
    assert_frame(jbd_read_request(JBD_TRIP_COUNTS), "DDA5AA00FF5677");
    assert_frame(jbd_switch_request(true, true), "DD5AE1020000FF1D77");
    assert_frame(jbd_switch_request(false, true), "DD5AE1020001FF1C77");
    assert_frame(jbd_switch_request(true, false), "DD5AE1020002FF1B77");
    assert_frame(jbd_switch_request(false, false), "DD5AE1020003FF1A77");
    assert_frame(daly_request(DALY_PACK, 0), "A540900800000000000000007D");
    assert_frame(vesc_request(VESC_FIRMWARE), "020100000003");
    assert_frame(vesc_request(VESC_GET_SETUP_VALUES), "02012FD58D03");
    assert_frame(vesc_current_request(10), "0205060000271040C503");
}

TEST(a_negative_motor_current_brakes_and_nan_coasts)
{
    assert_memory_equal(vesc_current_request(-10).bytes, from_hex("02050700002710").bytes, 7);
    assert_memory_equal(vesc_current_request(NAN).bytes, from_hex("02050600000000").bytes, 7);
}

/* Synthetic: no capture is below freezing. 2600 is 260.0 K. */
TEST(a_jbd_reads_below_freezing_and_balances_cells_beyond_16)
{
    struct frame data = from_hex("0000000000000000000000000001800100000000032001"
                                 "0A28");
    struct jbd_basic basic;
    assert_true(jbd_decode_basic(&(struct jbd_reply){JBD_BASIC, JBD_GOOD, (int)data.size, data.bytes}, &basic));
    assert_near(basic.temp_c[0], -13.1, 0.001);
    assert_int_equal(basic.balancing, 1u << 0 | 1u << 16 | 1u << 31);
}

static const struct protocol {
    frame_measure *measure;
    reply_describer *describe;
    void (*finish)(struct frame *frame);
    const char *sample;
    size_t checked_from; /* a JBD's checksum leaves the register out */
    const char *heads[8];
} protocols[] = {
    {jbd_measure,
     describe_jbd,
     finish_jbd,
     "dd0400080f230f1c0f120f1dff4e77",
     2,
     {"dd030000", "dd040000", "dd050000", "ddaa0000", "dda50000", "dde18000", "dd030000", "dd040000"}},
    {daly_measure,
     describe_daly,
     finish_daly,
     "a501900802100000756f03bcf3",
     0,
     {"a5019008", "a5019108", "a5019308", "a5019408", "a5019508", "a5019608", "a5019708", "a5019808"}},
    {vesc_measure,
     describe_vesc,
     finish_vesc,
     "0203000212541103",
     0,
     {"020000", "020004", "020015", "020020", "02002f", "02005b", "020004", "02002f"}},
    {m365_measure,
     describe_m365,
     finish_m365,
     "55aa0c250131361e630001000910313169fe",
     0,
     {"55aa00250110", "55aa0025011b", "55aa00250130", "55aa00250131", "55aa00250140", "55aa002301b0", "55aa00220131",
      "55aa00250100"}},
};

TEST(a_frame_with_a_flipped_bit_is_never_accepted)
{
    for (const struct protocol *protocol = protocols; protocol < protocols + COUNT_OF(protocols); protocol++) {
        struct frame frame = from_hex(protocol->sample);
        assert_int_equal(protocol->measure(frame.bytes, frame.size), frame.size);
        for (size_t bit = 8 * protocol->checked_from; bit < 8 * frame.size; bit++) {
            struct frame spoiled = frame;
            spoiled.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
            assert_true(protocol->measure(spoiled.bytes, spoiled.size) <= FRAME_UNFINISHED);
        }
    }
}

/* The noise ends with the start of a frame that never comes. */
TEST(a_frame_is_found_behind_noise_however_it_is_cut_up)
{
    struct random random = {7};
    for (int round = 0; round < 2000; round++) {
        const struct protocol *protocol = &protocols[round % (int)COUNT_OF(protocols)];
        struct frame sample = from_hex(protocol->sample), stream = {0}, found = {0};
        for (int count = random_below(&random, 30); count > 0; count--)
            frame_add(&stream, (uint32_t)random_next(&random), 1);
        frame_add(&stream, big_endian(sample.bytes, 2), 2);
        frame_add(&stream, 0xF0F0, 2);
        for (size_t i = 0; i < sample.size; i++)
            frame_add(&stream, sample.bytes[i], 1);

        size_t done = 0, arrived = 0, used;
        while (arrived < stream.size) {
            arrived += 1 + (size_t)random_below(&random, (int)(stream.size - arrived));
            frame_find(protocol->measure, stream.bytes + done, arrived - done, &found, &used);
            done += used;
        }
        assert_frame(found, protocol->sample);
        assert_int_equal(done, stream.size);
    }
}

TEST(any_content_under_a_good_checksum_is_described_or_refused_with_a_cause)
{
    struct random random = {11};
    int described = 0;
    for (int round = 0; round < 20000; round++) {
        const struct protocol *protocol = &protocols[round % (int)COUNT_OF(protocols)];
        struct frame frame = from_hex(protocol->heads[random_below(&random, COUNT_OF(protocol->heads))]);
        int max = random_below(&random, 2) ? 256 : 20;
        for (int count = random_below(&random, 240); count > 0; count--)
            frame_add(&frame, (uint32_t)random_below(&random, max), 1);
        protocol->finish(&frame);
        assert_int_equal(protocol->measure(frame.bytes, frame.size), frame.size);

        struct error err = {""};
        AUTO_JSON json_object *json = json_object_new_object();
        if (protocol->describe(&(struct reply){.frames = &frame, .frame_count = 1}, json, &err)) {
            assert_true(string_is_utf8(json_text(json), strlen(json_text(json))));
            described++;
        } else {
            assert_true(*err.message);
        }
    }
    assert_between(described, 10000, 19000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_are_the_bytes_that_the_makers_give),
        cmocka_unit_test(a_negative_motor_current_brakes_and_nan_coasts),
        cmocka_unit_test(a_jbd_reads_below_freezing_and_balances_cells_beyond_16),
        cmocka_unit_test(a_frame_with_a_flipped_bit_is_never_accepted),
        cmocka_unit_test(a_frame_is_found_behind_noise_however_it_is_cut_up),
        cmocka_unit_test(any_content_under_a_good_checksum_is_described_or_refused_with_a_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
