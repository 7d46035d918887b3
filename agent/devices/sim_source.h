/* A simulated rental vehicle, which obeys the agent's limits. */
#pragma once

#include "agent/devices/playback.h"
#include "agent/sim/rental.h"

struct sim_source_options {
    struct sim_rental_options rental;
    float history_h; /* it starts this long ago, and catches up with the present at `speed` */
};

/* History that `mark` shows to have been reported is not simulated again. */
struct source *sim_source_open(const struct sim_source_options *options, const struct battery_type *type, float speed,
                               struct playback_mark *mark);
