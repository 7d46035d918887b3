/* Packed reports, and acknowledgements. */
#include "common/wire/ack.h"
#include "telemetry.pb.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/report_uses.h"

#include <math.h>
#include <pb_common.h>
#include <pb_decode.h>
#include <pb_encode.h>
#include <string.h>

static struct report report, copy;

static void fill(const struct quantity *quantities, void *owner, int bank_count, struct random *random)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        for (int bank = 0; bank < bank_count; bank++) {
            float value = (float)random_between(random, quantity->min, quantity->max / 5);
            quantity_set(quantity, owner, bank, random_below(random, 8) ? value : NAN);
        }
    }
}

static void seed_report(int sample_count, int bank_count, struct random *random)
{
    report_clear(&report);
    report.stream = report.sequence = report.boot = 7;
    report.sample_count = sample_count;
    report.bank_count = bank_count;
    for (int i = 0; i < sample_count; i++) {
        sample_clear(&report.samples[i]);
        report.samples[i].time_ms = ARRIVAL_MS - (sample_count - i) * 1000;
        fill(sample_quantities, &report.samples[i], 1, random);
        fill(bank_quantities, &report.samples[i], bank_count, random);
    }
    fill(figure_quantities, &report.figures, 1, random);
    STRING_COPY(report.pack_id, "pack-1");
    STRING_COPY(report.model_id, "default-nmc");
    report.lat = report.lon = 48.1;
    report.range = (struct range_curve){3, {40, 44, 42, 38, 33, 28, 24, 20}, 1};
    report.control = (struct control_state){.flags = CONTROL_KNOWN, .channel_count = 1};
    report.event_count = 2;
    report.events[0] = (struct report_event){ARRIVAL_MS, {EVENT_OVER_TEMPERATURE, false, 0, 71}, "71 °C"};
    report.events[1] = (struct report_event){ARRIVAL_MS, {EVENT_MODEL_INSTALLED, false, NO_BANK, NAN}, ""};

    struct error err;
    AUTO_TEXT struct text packed = {0};
    REQUIRE(report_pack(&report, &packed, &err));
    seed_add(packed.data, packed.length);
    report_stamp_sending(&packed, sample_count * 1000);
    seed_add(packed.data, packed.length);
}

static void prepare(void)
{
    struct random random = {1};
    seed_report(1, 0, &random);
    seed_report(1, 1, &random);
    seed_report(2, 10, &random);
    seed_report(10, 4, &random);
    seed_report(REPORT_MAX_SAMPLES, BANKS_MAX, &random);

    AUTO_TEXT struct text packed = {0};
    ack_pack(&(struct ack){.stream = 7, .stored_count = 2, {1, 2}, .refused_count = 1, {3}}, &packed);
    seed_add(packed.data, packed.length);
    words_add("\xFF\xFF\xFF\xFF\x0F \xFF\xFF\xFF\xFF\x07 \xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\x01 "
              "\xFF\xFF\xFF\xFF\xFF\xFF\x3F");
}

static void require_same(const struct quantity *quantities, const void *a, const void *b, int bank_count)
{
    for (const struct quantity *quantity = quantities; quantity->name; quantity++) {
        for (int bank = 0; bank < bank_count; bank++)
            REQUIRE(same_number(quantity_get(quantity, a, bank), quantity_get(quantity, b, bank)));
    }
}

static void require_same_event(const struct report_event *a, const struct report_event *b)
{
    REQUIRE(a->time_ms == b->time_ms && strcmp(a->detail, b->detail) == 0);
    REQUIRE(a->event.kind == b->event.kind && a->event.cleared == b->event.cleared && a->event.bank == b->event.bank);
    REQUIRE(same_number(a->event.value, b->event.value));
}

static void require_same_status(const struct report *a, const struct report *b)
{
    REQUIRE(strcmp(a->pack_id, b->pack_id) == 0 && strcmp(a->model_id, b->model_id) == 0);
    REQUIRE(same_number(a->lat, b->lat) && same_number(a->lon, b->lon) && a->situation == b->situation);
    REQUIRE(a->control.flags == b->control.flags && a->control.conditions == b->control.conditions);
    REQUIRE(a->orders_revision == b->orders_revision);
    REQUIRE(a->update.release == b->update.release && a->update.phase == b->update.phase);
    REQUIRE(same_number(a->range.step_kmh, b->range.step_kmh));
    for (int i = 0; i < RANGE_CURVE_POINTS; i++)
        REQUIRE(a->range.range_km[i] == b->range.range_km[i]);
    require_same(figure_quantities, &a->figures, &b->figures, 1);
}

static void require_same_report(const struct report *a, const struct report *b)
{
    REQUIRE(a->origin == b->origin);
    REQUIRE(a->stream == b->stream && a->sequence == b->sequence && a->boot == b->boot);
    REQUIRE(a->defers_ack == b->defers_ack);
    REQUIRE(a->monotonic_ms == b->monotonic_ms && a->sent_monotonic_ms == b->sent_monotonic_ms);
    REQUIRE(a->sample_count == b->sample_count && a->bank_count == b->bank_count && a->event_count == b->event_count);
    for (int i = 0; i < a->sample_count; i++) {
        REQUIRE(a->samples[i].time_ms == b->samples[i].time_ms);
        require_same(sample_quantities, &a->samples[i], &b->samples[i], 1);
        require_same(bank_quantities, &a->samples[i], &b->samples[i], a->bank_count);
    }
    for (int i = 0; i < a->event_count; i++)
        require_same_event(&a->events[i], &b->events[i]);
    require_same_status(a, b);
}

static void run_ack(const char *bytes, size_t size)
{
    struct error err;
    struct ack ack = {0}, again = {0};
    if (!WORKS(ack_unpack(bytes, size, &ack, &err), &err))
        return;
    AUTO_TEXT struct text packed = {0};
    ack_pack(&ack, &packed);
    REQUIRE(ack_unpack(text_string(&packed), packed.length, &again, &err) && again.stream == ack.stream);
    REQUIRE(again.run.first == ack.run.first && again.run.last == ack.run.last);
    REQUIRE(again.stored_count == ack.stored_count && memcmp(again.stored, ack.stored, sizeof ack.stored) == 0);
    REQUIRE(again.refused_count == ack.refused_count && memcmp(again.refused, ack.refused, sizeof ack.refused) == 0);
}

static void run(const char *bytes, size_t size)
{
    run_ack(bytes, size);
    report_holds_events(bytes, size);
    struct error err;
    bool unpacked = WORKS(report_unpack(bytes, size, &report, &err), &err);
    REQUIRE(report.stream <= INT64_MAX && report.sequence <= INT64_MAX / 2);
    if (!unpacked)
        return;
    report_repack(&report, &copy);
    require_same_report(&report, &copy);
    report_use(&report);
}

/* Changes one value of a field, which may give a repeated one another item. */
static void mutate_field(const pb_msgdesc_t *description, void *message, struct random *random)
{
    pb_field_iter_t field;
    pb_field_iter_begin(&field, description, message);
    for (int steps = random_below(random, description->field_count); steps > 0; steps--)
        pb_field_iter_next(&field);

    uint8_t *value = field.pData;
    if (PB_HTYPE(field.type) == PB_HTYPE_REPEATED) {
        pb_size_t *count = field.pSize;
        int item = random_below(random, *count < field.array_size ? *count + 1 : *count);
        *count += item == *count;
        value += item * field.data_size;
    } else if (field.pSize) {
        *(bool *)field.pSize = true;
    }
    if (PB_LTYPE_IS_SUBMSG(field.type))
        mutate_field(field.submsg_desc, value, random);
    else
        LLVMFuzzerMutate(value, field.data_size, field.data_size);
}

static bool mutate(struct text *input, struct random *random)
{
    static wire_Report wire;
    static uint8_t bytes[REPORT_MAX_BYTES];
    pb_istream_t in = pb_istream_from_buffer((const uint8_t *)input->data, input->length);
    pb_ostream_t out = pb_ostream_from_buffer(bytes, sizeof bytes);
    if (!pb_decode(&in, wire_Report_fields, &wire))
        return false;
    mutate_field(wire_Report_fields, &wire, random);
    if (!pb_encode(&out, wire_Report_fields, &wire))
        return false;
    text_clear(input);
    text_add_bytes(input, bytes, out.bytes_written);
    return true;
}

const struct target target = {prepare, run, mutate};
