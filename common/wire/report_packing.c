/* Between struct report and its bytes. */
#include "common/wire/report.h"

#include "common/base/clock.h"
#include "common/wire/column.h"
#include "common/wire/topics.h"
#include "telemetry.pb.h"

#include <math.h>
#include <pb_decode.h>
#include <pb_encode.h>
#include <string.h>

#define LIGHT_BITS 2
#define DEGREE_STEPS 1e7
#define RANGE_STEPS_PER_KM 100.0f
#define MAX_ERROR_MV 1e5f
#define MAX_RANGE_KM 5000.0f
#define MAX_CLOCK_MS (INT64_C(1) << 48) /* either way; past any time that a JSON sample can give */

static const double powers_of_ten[] = {1, 1e1, 1e2, 1e3, 1e4};

_Static_assert(sizeof(((wire_Report *)0)->current_ma.bytes) / TOKEN_MAX_BYTES == REPORT_MAX_SAMPLES,
               "telemetry.options disagrees");
_Static_assert(sizeof(((wire_Report *)0)->bank_mv.bytes) / TOKEN_MAX_BYTES / BANKS_MAX == REPORT_MAX_SAMPLES,
               "the same");
_Static_assert(COUNT_OF(((wire_Report *)0)->events) == REPORT_MAX_EVENTS, "the same");
_Static_assert(COUNT_OF(((wire_Report *)0)->range_curve_hundredth_km) == RANGE_CURVE_POINTS, "the same");

static void *wire_member(wire_Report *wire, size_t offset)
{
    return (char *)wire + offset;
}

static int32_t to_steps(const struct quantity *quantity, float value)
{
    if (!(value >= quantity->min && value <= quantity->max))
        return COLUMN_ABSENT;
    return (int32_t)lround(value * powers_of_ten[quantity->decimals]);
}

static float from_steps(const struct quantity *quantity, int32_t steps)
{
    return steps == COLUMN_ABSENT ? NAN : (float)(steps / powers_of_ten[quantity->decimals]);
}

/* Banks move together, so each is sent as its difference from the last bank before it that has a value. */
static void pack_column(const struct report *report, const struct quantity *quantity, int bank_count, wire_Report *wire)
{
    int32_t values[REPORT_MAX_SAMPLES * BANKS_MAX];
    for (int i = 0; i < report->sample_count; i++) {
        int32_t neighbour = 0;
        for (int bank = 0; bank < bank_count; bank++) {
            int32_t steps = to_steps(quantity, quantity_get(quantity, &report->samples[i], bank));
            values[bank * report->sample_count + i] = steps == COLUMN_ABSENT ? steps : steps - neighbour;
            neighbour = steps == COLUMN_ABSENT ? neighbour : steps;
        }
    }
    pb_size_t *size = wire_member(wire, quantity->wire_flag_offset);
    *size =
        (pb_size_t)column_encode(values, bank_count * report->sample_count, wire_member(wire, quantity->wire_offset));
}

static bool unpack_column(wire_Report *wire, const struct quantity *quantity, int bank_count, struct report *report,
                          struct error *err)
{
    int32_t values[REPORT_MAX_SAMPLES * BANKS_MAX];
    const pb_size_t *size = wire_member(wire, quantity->wire_flag_offset);
    if (*size == 0)
        return true; /* the samples start with every value absent */
    if (!column_decode(wire_member(wire, quantity->wire_offset), *size, values, bank_count * report->sample_count))
        return error_set(err, "%s: the column does not match the count of samples", quantity->name);

    for (int i = 0; i < report->sample_count; i++) {
        int32_t neighbour = 0;
        for (int bank = 0; bank < bank_count; bank++) {
            int32_t difference = values[bank * report->sample_count + i];
            if (difference == COLUMN_ABSENT)
                continue;
            neighbour += difference;
            float value = from_steps(quantity, neighbour);
            if (value < quantity->min || value > quantity->max)
                return quantity_check(quantity, value, err);
            quantity_set(quantity, &report->samples[i], bank, value);
        }
    }
    return true;
}

static bool pack_times(const struct report *report, wire_Report *wire, struct error *err)
{
    int32_t intervals[REPORT_MAX_SAMPLES];
    wire->time_ms = report->samples[0].time_ms;
    wire->first_interval_ms = (uint32_t)time_earlier(report->first_interval_ms, REPORT_MAX_SPAN_MS);
    for (int i = 1; i < report->sample_count; i++) {
        int64_t interval_ms = report->samples[i].time_ms - report->samples[i - 1].time_ms;
        if (interval_ms <= 0 || report->samples[i].time_ms - wire->time_ms > REPORT_MAX_SPAN_MS)
            return error_set(err, "a report's times must rise, and span at most a day");
        intervals[i - 1] = (int32_t)interval_ms;
    }
    wire->interval_ms.size = (pb_size_t)column_encode(intervals, report->sample_count - 1, wire->interval_ms.bytes);
    return true;
}

static bool clock_is_possible(int64_t clock_ms)
{
    return clock_ms > -MAX_CLOCK_MS && clock_ms < MAX_CLOCK_MS;
}

static bool unpack_times(const wire_Report *wire, struct report *report, struct error *err)
{
    if (!clock_is_possible(wire->time_ms) || !clock_is_possible(wire->monotonic_ms) ||
        !clock_is_possible(wire->sent_monotonic_ms))
        return error_set(err, "time: no clock gives such a value");
    int32_t intervals[REPORT_MAX_SAMPLES];
    if (!column_decode(wire->interval_ms.bytes, wire->interval_ms.size, intervals, report->sample_count - 1))
        return error_set(err, "time: the column does not match the count of samples");

    int64_t offset_ms = 0;
    for (int i = 0; i < report->sample_count; i++) {
        if (i > 0 && (intervals[i - 1] <= 0 || offset_ms + intervals[i - 1] > REPORT_MAX_SPAN_MS))
            return error_set(err, "time: must rise, and span at most a day");
        offset_ms += i > 0 ? intervals[i - 1] : 0;
        sample_clear(&report->samples[i]);
        report->samples[i].time_ms = wire->time_ms + offset_ms;
    }
    report->first_interval_ms = wire->first_interval_ms;
    report->boot = wire->boot;
    report->monotonic_ms = wire->monotonic_ms;
    report->has_sent_monotonic = wire->has_sent_monotonic_ms;
    report->sent_monotonic_ms = wire->sent_monotonic_ms;
    return true;
}

static void pack_events(const struct report *report, wire_Report *wire)
{
    wire->events_count = (pb_size_t)report->event_count;
    for (int i = 0; i < report->event_count; i++) {
        const struct report_event *from = &report->events[i];
        double offset_ms = (double)(from->time_ms - wire->time_ms);
        wire->events[i] = (wire_Event){
            .offset_ms = (int32_t)fmax(-REPORT_MAX_SPAN_MS, fmin(offset_ms, REPORT_MAX_SPAN_MS)),
            .kind = from->event.kind,
            .cleared = from->event.cleared,
            .bank = from->event.bank < report->bank_count ? (uint32_t)(from->event.bank + 1) : 0,
            .has_value = isfinite(from->event.value),
            .value = from->event.value,
        };
        /* A sentence that was cut to fit may end in half a character. */
        char *detail = wire->events[i].detail;
        STRING_COPY(wire->events[i].detail, from->detail);
        for (size_t length = strlen(detail); !string_is_utf8(detail, length);)
            detail[--length] = '\0';
    }
}

static bool unpack_events(const wire_Report *wire, struct report *report, struct error *err)
{
    for (int i = 0; i < wire->events_count; i++) {
        const wire_Event *from = &wire->events[i];
        if (from->kind == 0 || from->kind > INT16_MAX || from->bank > wire->bank_count ||
            from->offset_ms < -REPORT_MAX_SPAN_MS || from->offset_ms > REPORT_MAX_SPAN_MS ||
            (from->has_value && !isfinite(from->value)) || !string_is_utf8(from->detail, strlen(from->detail)))
            return error_set(err, "events: number %d has an impossible kind, bank, time, value or text", i + 1);
        report->events[i].time_ms = wire->time_ms + from->offset_ms;
        report->events[i].event = (struct event){
            .kind = from->kind,
            .cleared = from->cleared,
            .bank = (int)from->bank - 1,
            .value = from->has_value ? from->value : NAN,
        };
        STRING_COPY(report->events[i].detail, from->detail);
    }
    report->event_count = wire->events_count;
    return true;
}

static uint32_t range_steps(float range_km)
{
    return (uint32_t)lroundf(fminf(fmaxf(range_km, 0), MAX_RANGE_KM) * RANGE_STEPS_PER_KM);
}

static void pack_range(const struct range_curve *range, wire_Report *wire)
{
    if (!(range->step_kmh >= 0.1f && range->step_kmh <= 50))
        return;
    wire->range_step_tenth_kmh = (uint32_t)lroundf(range->step_kmh * 10);
    wire->range_reserve_hundredth_km = range_steps(range->reserve_km);
    wire->range_curve_hundredth_km_count = RANGE_CURVE_POINTS;
    for (int i = 0; i < RANGE_CURVE_POINTS; i++)
        wire->range_curve_hundredth_km[i] = range_steps(range->range_km[i]);
}

static bool unpack_range(const wire_Report *wire, struct range_curve *range, struct error *err)
{
    if (wire->range_step_tenth_kmh == 0)
        return true;
    range->step_kmh = (float)wire->range_step_tenth_kmh / 10;
    range->reserve_km = (float)wire->range_reserve_hundredth_km / RANGE_STEPS_PER_KM;
    bool possible = wire->range_curve_hundredth_km_count == RANGE_CURVE_POINTS && range->step_kmh <= 50 &&
                    range->reserve_km <= MAX_RANGE_KM;
    for (int i = 0; possible && i < RANGE_CURVE_POINTS; i++) {
        range->range_km[i] = (float)wire->range_curve_hundredth_km[i] / RANGE_STEPS_PER_KM;
        possible = range->range_km[i] <= MAX_RANGE_KM;
    }
    return possible || error_set(err, "range: the curve is impossible");
}

static void pack_control(const struct report *report, wire_Report *wire)
{
    const struct control_state *control = &report->control;
    wire->control_flags = control->flags;
    wire->conditions = control->conditions;
    wire->capped_by = control->capped_by;
    wire->balancing = control->balancing;
    for (int bank = 0; bank < report->bank_count; bank++)
        wire->lights |= (uint64_t)control->lights[bank] << LIGHT_BITS * bank;
    for (int i = 0; i < control->channel_count; i++)
        wire->charger_stages[wire->charger_stages_count++] = control->stages[i];
    wire->orders_revision = (uint64_t)report->orders_revision;
}

/* A cap or a stage from a later release reads as none. */
static void unpack_control(const wire_Report *wire, struct report *report)
{
    struct control_state *control = &report->control;
    control->flags = wire->control_flags;
    control->conditions = wire->conditions;
    control->capped_by = wire->capped_by < CAP_COUNT ? wire->capped_by : CAP_NONE;
    control->balancing = wire->balancing;
    for (int bank = 0; bank < report->bank_count; bank++)
        control->lights[bank] = (wire->lights >> LIGHT_BITS * bank) % LIGHT_COUNT;
    control->channel_count = wire->charger_stages_count;
    for (int i = 0; i < control->channel_count; i++)
        control->stages[i] = wire->charger_stages[i] < CHARGE_STAGE_COUNT ? wire->charger_stages[i] : CHARGE_OFF;
    report->orders_revision = (int64_t)(wire->orders_revision & INT64_MAX);
}

static void pack_update(const struct update_status *update, wire_Report *wire)
{
    wire->release = (uint64_t)update->release;
    wire->update_phase = update->phase;
    wire->key_generation = (uint32_t)update->key_generation;
    if (update->error_mv > 0)
        wire->model_error_tenth_mv = (uint32_t)ceilf(10 * fminf(update->error_mv, MAX_ERROR_MV));
}

/* A phase from a later release reads as one that neither runs the model nor has given it up. */
static struct update_status unpack_update(const wire_Report *wire)
{
    return (struct update_status){
        .release = (int64_t)(wire->release & INT64_MAX),
        .phase = wire->update_phase < UPDATE_PHASE_COUNT ? wire->update_phase : UPDATE_SHADOW,
        .key_generation = (int)(wire->key_generation & INT32_MAX),
        .error_mv = wire->model_error_tenth_mv > 0 ? (float)wire->model_error_tenth_mv / 10 : NAN,
    };
}

static void pack_status(const struct report *report, wire_Report *wire)
{
    STRING_COPY(wire->pack_id, report->pack_id);
    STRING_COPY(wire->model_id, report->model_id);
    wire->situation = report->situation;
    wire->has_lat_e7 = wire->has_lon_e7 = fabs(report->lat) <= 90 && fabs(report->lon) <= 180;
    if (wire->has_lat_e7) {
        wire->lat_e7 = (int32_t)lround(report->lat * DEGREE_STEPS);
        wire->lon_e7 = (int32_t)lround(report->lon * DEGREE_STEPS);
    }
    for (const struct quantity *quantity = figure_quantities; quantity->name; quantity++) {
        int32_t steps = to_steps(quantity, quantity_get(quantity, &report->figures, 0));
        *(int32_t *)wire_member(wire, quantity->wire_offset) = steps;
        *(bool *)wire_member(wire, quantity->wire_flag_offset) = steps != COLUMN_ABSENT;
    }
    pack_range(&report->range, wire);
    pack_control(report, wire);
    pack_update(&report->update, wire);
}

static bool unpack_status(wire_Report *wire, struct report *report, struct error *err)
{
    if ((*wire->pack_id && !id_check("pack_id", wire->pack_id, err)) ||
        (*wire->model_id && !id_check("model_id", wire->model_id, err)))
        return false;
    STRING_COPY(report->pack_id, wire->pack_id);
    STRING_COPY(report->model_id, wire->model_id);
    report->situation = wire->situation < SITUATION_COUNT ? wire->situation : SITUATION_UNKNOWN;
    if (wire->has_lat_e7 && wire->has_lon_e7) {
        report->lat = wire->lat_e7 / DEGREE_STEPS;
        report->lon = wire->lon_e7 / DEGREE_STEPS;
        if (fabs(report->lat) > 90 || fabs(report->lon) > 180)
            return error_set(err, "lat, lon: %g, %g is not on the Earth", report->lat, report->lon);
    }
    for (const struct quantity *quantity = figure_quantities; quantity->name; quantity++) {
        if (!*(bool *)wire_member(wire, quantity->wire_flag_offset))
            continue;
        float value = from_steps(quantity, *(int32_t *)wire_member(wire, quantity->wire_offset));
        if (!quantity_check(quantity, value, err))
            return false;
        quantity_set(quantity, &report->figures, 0, value);
    }
    unpack_control(wire, report);
    report->update = unpack_update(wire);
    return unpack_range(wire, &report->range, err);
}

static bool check_counts(int64_t sample_count, int64_t bank_count, struct error *err)
{
    if (sample_count < 1 || sample_count > REPORT_MAX_SAMPLES)
        return error_set(err, "a report must have 1 to %d samples", REPORT_MAX_SAMPLES);
    return (bank_count >= 0 && bank_count <= BANKS_MAX) || error_set(err, "a pack has at most %d banks", BANKS_MAX);
}

bool report_pack(const struct report *report, struct text *packed, struct error *err)
{
    wire_Report wire = {
        .format = REPORT_FORMAT,
        .origin = report->origin,
        .stream = report->stream,
        .sequence = report->sequence,
        .boot = report->boot,
        .monotonic_ms = report->monotonic_ms,
        .sample_count = (uint32_t)report->sample_count,
        .bank_count = (uint32_t)report->bank_count,
    };
    if (!check_counts(report->sample_count, report->bank_count, err) || !pack_times(report, &wire, err))
        return false;
    for (const struct quantity *quantity = sample_quantities; quantity->name; quantity++)
        pack_column(report, quantity, 1, &wire);
    for (const struct quantity *quantity = bank_quantities; quantity->name; quantity++)
        pack_column(report, quantity, report->bank_count, &wire);
    pack_status(report, &wire);
    pack_events(report, &wire);

    uint8_t bytes[REPORT_MAX_BYTES];
    pb_ostream_t out = pb_ostream_from_buffer(bytes, sizeof bytes);
    if (!pb_encode(&out, wire_Report_fields, &wire))
        return error_set(err, "cannot pack a report: %s", PB_GET_ERROR(&out));
    text_add_bytes(packed, bytes, out.bytes_written);
    return true;
}

/* A protocol buffer takes a field wherever it stands, so the spooled bytes need no repacking. */
void report_stamp_sending(struct text *packed, int64_t monotonic_ms)
{
    uint8_t bytes[16];
    pb_ostream_t out = pb_ostream_from_buffer(bytes, sizeof bytes);
    if (pb_encode_tag(&out, PB_WT_VARINT, wire_Report_sent_monotonic_ms_tag) && pb_encode_svarint(&out, monotonic_ms))
        text_add_bytes(packed, bytes, out.bytes_written);
}

void report_stamp_deferral(struct text *packed)
{
    uint8_t bytes[16];
    pb_ostream_t out = pb_ostream_from_buffer(bytes, sizeof bytes);
    if (pb_encode_tag(&out, PB_WT_VARINT, wire_Report_defers_ack_tag) && pb_encode_varint(&out, true))
        text_add_bytes(packed, bytes, out.bytes_written);
}

/* An agent packs the fields in the order of their numbers. */
bool report_holds_events(const void *bytes, size_t size)
{
    pb_istream_t in = pb_istream_from_buffer(bytes, size);
    pb_wire_type_t type;
    uint32_t tag = 0;
    bool ended;
    while (pb_decode_tag(&in, &type, &tag, &ended) && tag < wire_Report_events_tag && pb_skip_field(&in, type))
        continue;
    return tag == wire_Report_events_tag;
}

bool report_unpack(const void *bytes, size_t size, struct report *report, struct error *err)
{
    report_clear(report);
    if (size > REPORT_MAX_BYTES)
        return error_set(err, "the report has %zu bytes; the limit is %d", size, REPORT_MAX_BYTES);
    wire_Report wire;
    pb_istream_t in = pb_istream_from_buffer(bytes, size);
    if (!pb_decode(&in, wire_Report_fields, &wire))
        return error_set(err, "the report is malformed: %s", PB_GET_ERROR(&in));
    if (wire.format != REPORT_FORMAT)
        return error_set(err, "the report has format %u; this release reads format %d", wire.format, REPORT_FORMAT);
    if (wire.stream > INT64_MAX || wire.sequence > INT64_MAX / 2)
        return error_set(err, "the report's stream or sequence is too large");
    if (wire.origin >= ORIGIN_COUNT)
        return error_set(err, "the report has origin %u, which this release does not know", wire.origin);
    /* The first release stored JSON samples with neither an origin nor a stream. */
    report->origin = wire.origin == ORIGIN_AGENT && wire.stream == 0 ? ORIGIN_MQTT_JSON : wire.origin;
    report->stream = wire.stream;
    report->sequence = wire.sequence;
    report->defers_ack = wire.defers_ack;

    if (!check_counts(wire.sample_count, wire.bank_count, err))
        return false;
    report->sample_count = (int)wire.sample_count;
    report->bank_count = (int)wire.bank_count;
    bool good = unpack_times(&wire, report, err);
    for (const struct quantity *quantity = sample_quantities; good && quantity->name; quantity++)
        good = unpack_column(&wire, quantity, 1, report, err);
    for (const struct quantity *quantity = bank_quantities; good && quantity->name; quantity++)
        good = unpack_column(&wire, quantity, report->bank_count, report, err);
    return good && unpack_status(&wire, report, err) && unpack_events(&wire, report, err);
}
