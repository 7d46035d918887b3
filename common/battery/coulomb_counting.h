/* The baseline method: a look-up of the voltage at the start, then ampere-hours. */
#pragma once

#include "common/battery/cell.h"
#include "common/battery/features.h"
#include "common/battery/ocv_curve.h"

#include <stdbool.h>

/* A sum that takes steps far below a float's precision, as a small current sampled fast gives. */
struct charge_count {
    float depth;
    float carry;
};

/* A count stops at these, however long a sensor's offset goes on. */
#define DEPTH_MIN (-0.5f)
#define DEPTH_MAX 3.0f

void charge_count_add(struct charge_count *count, float depth);

/* The depth that a sample's current adds. */
float sample_depth(const struct cell_sample *sample);

/* The steady rate that would sag as much as this sample does: part of a sag is instant, and part lingers. */
float sample_steady_rate(const struct cell_sample *sample);

/* The voltage that the OCV curve expects of a sample at this depth. */
float sample_expected_voltage(const struct ocv_curve *curve, const struct cell_sample *sample, float depth);

/* The depth that a sample's voltage shows. */
float sample_looked_up_depth(const struct ocv_curve *curve, const struct cell_sample *sample);

/* Whether a charger holds the cell at its top voltage and the current has tailed off. */
bool charge_is_complete(const struct cell_rating *rating, const struct cell_sample *sample);

/* Whether a voltage after an unobserved span shows that the cell is no longer at `depth`. */
bool charge_moved_unobserved(const struct ocv_curve *curve, const struct cell_sample *sample, float depth);

struct coulomb_counting {
    struct charge_count count;
};

extern const struct method coulomb_counting_method;

/* For other methods whose state is only a count. */
union method_state;
struct cell_model;
void coulomb_counting_start(union method_state *state, const struct cell_model *model,
                            const struct cell_sample *sample);
extern const struct field coulomb_counting_state_fields[];
