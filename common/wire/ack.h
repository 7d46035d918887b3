/* The server's acknowledgement that reports of one stream are stored or permanently refused, so that the vehicle may
 * delete them. */
#pragma once

#include "common/base/error.h"
#include "common/base/text.h"

enum {
    ACK_MAX_SEQUENCES = 128
};

/* A cumulative ack: every sequence from `first` to `last` is stored. Zeros for none. */
struct ack_run {
    uint64_t stream, first, last;
};

struct ack {
    uint64_t stream;
    int stored_count; /* committed, now or earlier */
    uint64_t stored[ACK_MAX_SEQUENCES];
    int refused_count; /* can never be stored */
    uint64_t refused[ACK_MAX_SEQUENCES];
    struct ack_run run;
};

void ack_pack(const struct ack *ack, struct text *packed);
MUST_CHECK bool ack_unpack(const void *bytes, size_t size, struct ack *ack, struct error *err);
