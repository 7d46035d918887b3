#include "agent/sim/load/recording.h"

#include "agent/devices/sim_source.h"
#include "agent/link/reporter.h"
#include "agent/run/snapshot.h"
#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/wire/model_file.h"
#include "telemetry.pb.h"

#include <inttypes.h>
#include <math.h>
#include <pb_encode.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    SPAN_MS = (RECORDED_SAMPLES - 1) * MS_PER_SECOND,
    MAX_DAYS = 90,           /* of the scooter's life */
    TOWN_WIDTH_E7 = 1 << 20, /* about 10 km */
    STAMP_MAX_BYTES = 128,
};

/* Packed without what differs between senders. A protocol buffer takes those fields at its end as well. */
struct recorded_report {
    struct text packed;
    int32_t lat_e7, lon_e7;
};

struct recording {
    int count;
    struct recorded_report reports[RECORDED_REPORTS];
};

struct recorder {
    struct recording *recording;
    struct cell_model model;
    struct control control;
    struct reporter reporter;
    struct observation observation;
};

static void keep(void *context, struct report *report)
{
    struct recorder *recorder = context;
    struct recording *recording = recorder->recording;
    if (report->sample_count != RECORDED_SAMPLES || recording->count == RECORDED_REPORTS ||
        report->samples[RECORDED_SAMPLES - 1].time_ms - report->samples[0].time_ms != SPAN_MS)
        return;
    struct snapshot snapshot;
    snapshot_take(&snapshot, &recorder->control, &recorder->observation);
    snapshot.parked_h = NAN;
    snapshot.is_simulated = true;
    snapshot_fill_report(&snapshot, report);
    report->pack_id[0] = '\0';

    struct recorded_report *recorded = &recording->reports[recording->count];
    recorded->lat_e7 = (int32_t)lround(report->lat * 1e7);
    recorded->lon_e7 = (int32_t)lround(report->lon * 1e7);
    report->lat = report->lon = NAN;
    report_shift(report, -report->samples[0].time_ms);
    struct error ignored;
    recording->count += report_pack(report, &recorded->packed, &ignored);
}

/* False once the scooter has caught up with the present. */
static bool simulate_step(struct recorder *recorder, struct source *source)
{
    struct observation *now = &recorder->observation, before = *now;
    observation_clear(now);
    int64_t wait_ms;
    struct error ignored;
    if (source->poll(source, now, &wait_ms, &ignored) != SOURCE_OBSERVED)
        return false;
    bool swapped = monitor_is_other_pack(&recorder->control.monitor, now->pack_id, now->pack_swapped);
    if (swapped)
        control_swap_pack(&recorder->control, now->pack_id, NULL);
    float dt_s = swapped ? 0 : (float)(now->monotonic_ms - before.monotonic_ms) / MS_PER_SECOND;
    const struct control_output *output = control_step(&recorder->control, &now->input, dt_s);
    source->apply(source, output);
    struct sample sample = snapshot_sample(output, now->monotonic_ms);
    reporter_step(&recorder->reporter, &sample, output->monitor.activity, NULL, 0);
    return true;
}

struct recording *recording_make(const struct battery_type *type, struct error *err)
{
    AUTO_FREE struct recorder *recorder = memory_new(1, sizeof *recorder);
    struct recording *recording = recorder->recording = memory_new(1, sizeof *recording);
    model_default(type->cell.chemistry, &recorder->model);
    control_init(&recorder->control,
                 &(struct control_config){.type = *type, .model = &recorder->model, .method = METHOD_FUSED});
    reporter_init(&recorder->reporter, type, false, keep, recorder);

    struct sim_source_options options = {sim_rental_typical, .history_h = MAX_DAYS * 24};
    struct playback_mark mark = {0};
    struct source *source = sim_source_open(&options, type, 0, &mark);
    while (recording->count < RECORDED_REPORTS && simulate_step(recorder, source))
        continue;
    source->close(source);
    if (recording->count > 0)
        return recording;
    recording_free(recording);
    error_set(err, "a simulated vehicle with battery type %s was never ridden", type->id);
    return NULL;
}

void recording_free(struct recording *recording)
{
    for (int i = 0; i < RECORDED_REPORTS; i++)
        text_free(&recording->reports[i].packed);
    free(recording);
}

static bool put_32(pb_ostream_t *out, uint32_t tag, uint32_t value)
{
    return pb_encode_tag(out, PB_WT_32BIT, tag) && pb_encode_fixed32(out, &value);
}

static bool put_signed(pb_ostream_t *out, uint32_t tag, int64_t value)
{
    return pb_encode_tag(out, PB_WT_VARINT, tag) && pb_encode_svarint(out, value);
}

void recording_play(const struct recording *recording, const struct sender *sender, uint64_t sequence, int64_t made_ms,
                    struct text *packed)
{
    const uint64_t stream = sender->stream;
    const struct recorded_report *recorded = &recording->reports[(stream + sequence) % (uint64_t)recording->count];
    int64_t now_ms = clock_monotonic_ms(), first_ms = made_ms - SPAN_MS;
    char pack_id[ID_SIZE];
    int id_length = snprintf(pack_id, sizeof pack_id, "SIM-%010" PRIX64, stream >> 23);

    uint8_t stamp[STAMP_MAX_BYTES];
    pb_ostream_t out = pb_ostream_from_buffer(stamp, sizeof stamp);
    bool fitted = pb_encode_tag(&out, PB_WT_64BIT, wire_Report_stream_tag) && pb_encode_fixed64(&out, &stream) &&
                  pb_encode_tag(&out, PB_WT_VARINT, wire_Report_sequence_tag) && pb_encode_varint(&out, sequence) &&
                  put_signed(&out, wire_Report_time_ms_tag, clock_utc_ms() - (now_ms - first_ms)) &&
                  put_32(&out, wire_Report_boot_tag, sender->boot) &&
                  put_signed(&out, wire_Report_monotonic_ms_tag, first_ms) &&
                  pb_encode_tag(&out, PB_WT_STRING, wire_Report_pack_id_tag) &&
                  pb_encode_string(&out, (const pb_byte_t *)pack_id, (size_t)id_length) &&
                  put_32(&out, wire_Report_lat_e7_tag, (uint32_t)recorded->lat_e7 + (stream >> 12) % TOWN_WIDTH_E7) &&
                  put_32(&out, wire_Report_lon_e7_tag, (uint32_t)recorded->lon_e7 + (stream >> 32) % TOWN_WIDTH_E7);
    text_clear(packed);
    text_add_bytes(packed, recorded->packed.data, recorded->packed.length);
    text_add_bytes(packed, stamp, fitted ? out.bytes_written : 0);
    report_stamp_sending(packed, now_ms);
}
