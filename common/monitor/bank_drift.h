/* How far each bank sits from its pack's median voltage, from day to day. A slow internal leak shows as one bank that
 * sinks below the others, months before it gets warm. */
#pragma once

#include "common/battery/field.h"
#include "common/monitor/trends.h"

enum {
    BANK_DRIFT_MIN_BANKS = 3
};

/* Starts zeroed. It belongs to the pack. */
struct bank_drift {
    float offset_v[BANKS_MAX]; /* over the last few days of use; negative below the median */
    float days;                /* how many that rests on, up to a few */

    float day_offset_v[BANKS_MAX]; /* the mean so far in the day that is open */
    float day_weight_s, day_age_s;
};

extern const struct field bank_drift_fields[];

/* Each bank's voltage less the median. False if the reading cannot show drift: under more than a light load, nearly
 * empty, with a bank unread, or with fewer than three banks. */
bool bank_offsets_v(const struct battery_type *type, const struct pack_reading *reading, float offsets_v[BANKS_MAX]);

/* `reading` is screened. `dt_s` is the time since the last, gap or not. */
void bank_drift_step(struct bank_drift *drift, const struct battery_type *type, const struct pack_reading *reading,
                     float dt_s);

/* Says that `span_s` went by with no reading. */
void bank_drift_skip(struct bank_drift *drift, float span_s);

/* The lowest bank and how far below the median it sits, or 0 in the first days or if the others scatter as widely. */
struct finding bank_drift_lowest(const struct bank_drift *drift, int series);
