/* How each bank is moving, against its own past and against the others: the signs that come before a failure. */
#pragma once

#include "common/battery/reading.h"

/* The worst bank's figure. The value is NAN if there is nothing to judge by. */
struct finding {
    float value;
    int bank;
};

struct trend_findings {
    struct finding change_v_per_s; /* beyond what a change of load explains */
    struct finding rise_c_per_s;
    struct finding above_others_c;
    struct finding rest_rise_c;  /* 0 unless the pack is at rest, like the next */
    struct finding rest_drain_v; /* over the last hours */
    struct finding collapse_v;   /* over the last minutes, beyond what the load explains */
    struct finding imbalance_v;  /* NAN unless at rest and not nearly empty */
};

/* Each array trails its quantity by a fixed time, so the difference from it is the recent change at any sample rate. */
struct trends {
    float rested_s;
    float trailing_a, load_swing_a;
    float trailing_v[BANKS_MAX];
    float trailing_c[BANKS_MAX];
    /* These trail far behind, so they are stepped seldom: a 20 ms step would be lost to rounding. */
    float rest_c[BANKS_MAX];
    float rest_v[BANKS_MAX];
    float unstepped_s;

    float collapse_v[BANKS_MAX], collapse_pack_v;
    float temp_step_c; /* the smallest change that any sensor has shown: their resolution */
    float last_c[BANKS_MAX], last_rise_c_per_s;
};

void trends_init(struct trends *trends);

/* `reading` is screened. Where no bank has a voltage sensor, their voltages are filled in from the pack's. */
struct trend_findings trends_step(struct trends *trends, const struct battery_type *type,
                                  const struct pack_reading *reading, float dt_s);

/* The two that one reading can show. The second is NAN under load, and when the pack is nearly empty. */
struct finding trends_above_others_c(const struct battery_type *type, const struct pack_reading *reading);
struct finding trends_imbalance_v(const struct battery_type *type, const struct pack_reading *reading);

/* Returns how far `value` is ahead, then moves up. On a steady ramp that is the slope times the lag, or times `dt_s` if
 * that is longer. After a NAN it starts afresh. */
float trail(float *trailing, float value, float lag_s, float dt_s);
