/* A device's reply as JSON, for each protocol. */
#pragma once

#include "agent/devices/frames/frame.h"
#include "common/base/json.h"

struct reply {
    struct frame *frames; /* valid ones; only a Daly's reply has several */
    int frame_count;
    int junk_bytes;

    /* What the frames do not carry. Zero means that it is inferred. */
    int reg;
    int cell_count, temp_count;
    bool invert_current;
};

/* Adds "kind" and the reply's values to `json`. */
typedef bool reply_describer(const struct reply *reply, json_object *json, struct error *err);

reply_describer describe_jbd, describe_daly, describe_vesc, describe_m365;
