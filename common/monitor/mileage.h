/* What can be known with no current, as from most closed boxes: how far a point of the battery's own percentage goes,
 * and whether that percentage behaves.
 *
 * The distance is the product of the vehicle's part and the pack's. A surprise is shared between them by how little is
 * known of each, so they come apart as packs change vehicles. */
#pragma once

#include "common/battery/model.h"
#include "common/battery/reading.h"

/* What a vehicle says of itself. Either may be NAN. */
struct reported_state {
    float soc_pct;
    float odometer_km;
};

struct mileage_factor {
    float log, variance;
    float used_pct; /* how much riding it rests on */
};

extern const struct field mileage_factor_fields[];

struct mileage {
    struct mileage_factor vehicle; /* against what is usual for the size of the pack */
    struct mileage_factor pack;    /* against the vehicle's other packs */

    bool has_percentage;
    float soc_pct; /* the last that was known, or NAN */
    float odometer_km, speed_kmh;
    float segment_km, segment_pct; /* since it last learned */
    float risen_pct;               /* above its lowest */
    float stopped_s;
    float parked_pct; /* trails the percentage by a day while it is parked */
};

void mileage_init(struct mileage *mileage);

/* Keeps only the vehicle's part. */
void mileage_swap_pack(struct mileage *mileage);

struct mileage_step {
    const struct battery_type *type;
    const struct ocv_curve *curve;
    const struct pack_reading *reading; /* screened */
    struct reported_state reported;
    float usual_km_per_pct;
    float dt_s;
    bool is_gap;
};

/* In points of the percentage. NAN where this reading cannot tell. */
struct mileage_findings {
    float parked_loss_pct;  /* in about a day */
    float disagreement_pct; /* with the resting voltage, beyond what that leaves open */
};

/* With no percentage it goes by the voltage at stops. */
struct mileage_findings mileage_step(struct mileage *mileage, const struct mileage_step *step);

/* Of this pack in this vehicle. */
float mileage_km_per_pct(const struct mileage *mileage, float usual_km_per_pct);
