/* A short day in a pack's life, to run whatever a file has put into a gauge. */
#pragma once

#include "common/monitor/gauge.h"

enum {
    OUTING_STEPS = 24
};

/* A small pack of these cells, with its limits filled in. */
struct battery_type gauge_exercise_type(const struct cell_rating *cell);

/* Fills in the reading of one step, and returns the seconds since the last. */
float gauge_exercise_read(const struct battery_type *type, int step, struct pack_reading *reading);

/* Every figure that the vehicle acts on or reports must be a number. */
void require_sound_estimate(const struct pack_estimate *estimate);

/* Runs all the steps, and requires a sound estimate after each. */
void gauge_exercise_run(struct gauge *gauge, const struct battery_type *type);
