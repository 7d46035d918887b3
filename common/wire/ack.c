#include "common/wire/ack.h"

#include "telemetry.pb.h"

#include <pb_decode.h>
#include <pb_encode.h>
#include <string.h>

_Static_assert(COUNT_OF(((wire_Ack *)0)->stored) == ACK_MAX_SEQUENCES, "telemetry.options disagrees");

void ack_pack(const struct ack *ack, struct text *packed)
{
    wire_Ack wire = {
        .stream = ack->stream,
        .stored_count = (pb_size_t)ack->stored_count,
        .refused_count = (pb_size_t)ack->refused_count,
        .run_first = ack->run.first,
        .run_last = ack->run.last,
    };
    memcpy(wire.stored, ack->stored, wire.stored_count * sizeof *wire.stored);
    memcpy(wire.refused, ack->refused, wire.refused_count * sizeof *wire.refused);

    uint8_t bytes[wire_Ack_size];
    pb_ostream_t out = pb_ostream_from_buffer(bytes, sizeof bytes);
    if (pb_encode(&out, wire_Ack_fields, &wire))
        text_add_bytes(packed, bytes, out.bytes_written);
}

bool ack_unpack(const void *bytes, size_t size, struct ack *ack, struct error *err)
{
    wire_Ack wire;
    pb_istream_t in = pb_istream_from_buffer(bytes, size);
    if (!pb_decode(&in, wire_Ack_fields, &wire))
        return error_set(err, "the acknowledgement is malformed: %s", PB_GET_ERROR(&in));
    ack->stream = wire.stream;
    ack->stored_count = wire.stored_count;
    ack->refused_count = wire.refused_count;
    ack->run = (struct ack_run){wire.stream, wire.run_first, wire.run_last};
    memcpy(ack->stored, wire.stored, wire.stored_count * sizeof *wire.stored);
    memcpy(ack->refused, wire.refused, wire.refused_count * sizeof *wire.refused);
    return true;
}
