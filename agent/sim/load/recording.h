/* The reports of one simulated scooter's rides, made once by the agent's own code and then sent in any vehicle's name.
 * Simulating each vehicle of a large fleet would take far more processor than storing its reports does. */
#pragma once

#include "common/wire/report.h"

enum {
    RECORDED_SAMPLES = 10, /* in each report, a second apart */
    RECORDED_REPORTS = 2048,
};

struct recording;

/* Takes about a second. Fails if a vehicle with this battery does not get ridden. */
struct recording *recording_make(const struct battery_type *type, struct error *err);
void recording_free(struct recording *recording);

struct sender {
    uint64_t stream; /* also gives it a pack, a place in the recording and a part of town */
    uint32_t boot;
};

/* Replaces `packed` by the sender's report of that number, whose last sample was taken at `made_ms` on the monotonic
 * clock, as it would be sent now. */
void recording_play(const struct recording *recording, const struct sender *sender, uint64_t sequence, int64_t made_ms,
                    struct text *packed);
