/* Reads a capacity from the shape of a partial discharge, by stretching a known curve until it fits.
 *
 * No two curves are the same but for the stretch. They differ in level, in resistance, and smoothly in shape, and a
 * plain least-squares fit takes all of that for capacity. So each stretch is tried with those differences as unknowns
 * of stated sizes, and what decides is what they cannot explain: the curve's bends, and its knee. */
#pragma once

#include "common/battery/discharge.h"

/* A normal belief about the logarithm of a capacity, in rated capacities. An infinite sigma says nothing. */
struct log_capacity {
    float mean, sigma;
};

/* Against the model's curve. The error is much the same at each discharge of a pack, so it does not average out. */
struct log_capacity curve_match_model(const struct discharge *discharge, const struct cell_model *model,
                                      const struct cell_rating *cell, bool borrowed_model);

/* Against an earlier discharge of the same pack, when its capacity was `earlier_log`. The search is about `guess_log`.
 */
struct log_capacity curve_match_earlier(const struct discharge *discharge, const struct discharge *earlier,
                                        float earlier_log, float guess_log, const struct cell_model *model);
