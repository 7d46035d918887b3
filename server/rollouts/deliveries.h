/* What each vehicle lacks, by its own reports, and what has been done about it. */
#pragma once

#include "server/db/sweep.h"

enum {
    DELIVERIES_MAX_DUE = 500
};

enum delivery_step {
    DELIVERY_ASK,   /* it lacks a release or a key, and has been sent no notice */
    DELIVERY_SEND,  /* it has reported since, and still lacks it */
    DELIVERY_CLEAR, /* it lacks nothing, and the broker still holds its notice */
};

struct delivery {
    const char *vehicle_id; /* lasts as long as the rows */
    enum delivery_step step;
    int64_t counter; /* of the release that it lacks; 0 for none */
};

/* Steps that are due in the slice, those of one release together, and first for the vehicles that have answered. The
 * wait before sending again starts at `resend_after_s` and doubles up to a day. */
db_rows *deliveries_list_due(struct db *db, const struct sweep *sweep, int key_generation, int resend_after_s,
                             int64_t now_ms, struct error *err);
struct delivery delivery_from_row(const db_rows *rows, int row);

/* Notes that the first `count` of them were taken at `now_ms`. */
MUST_CHECK bool deliveries_mark(struct db *db, const db_rows *due, int count, int key_generation, int64_t now_ms,
                                struct error *err);
