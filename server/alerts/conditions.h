/* The conditions that are active on a vehicle, by its reports. The vehicle's own verdict is used where it gives one;
 * the server judges the readings against the operator's thresholds, and for a box that only sends samples, against its
 * battery type. */
#pragma once

#include "server/alerts/transitions.h"
#include "server/ingest/reports.h"

/* A set of conditions has a bit for each kind of event below the first of these. */
enum {
    CONDITION_WARM = 60,     /* past the operator's temperature */
    CONDITION_IMMOBILE = 61, /* its pack will give no current. This and the next raise no alert. */
    CONDITION_RIDDEN = 62,
};

#define CONDITION_BIT(kind) (UINT64_C(1) << (kind))

struct conditions {
    const struct settings *settings;
    const struct battery_type *type;
    uint64_t active;
    const char *pack_id;          /* on which they are active; may be empty */
    struct db_table *transitions; /* for alert_transitions_save */
};

/* Moves `active` and `pack_id` on to this report, and adds a transition for each change. */
void conditions_advance(struct conditions *conditions, const struct received_report *received);

/* For a report that is older than the vehicle's latest: only adds transitions. */
void conditions_add_backlog(const struct conditions *conditions, const struct received_report *received);

/* For a box's live sample, which may not wait for its estimates: only begins the critical conditions that it shows,
 * and a ride. It ends a ride too, unless the monitor is `judging_rides`, and can tell a halt from the end. */
void conditions_advance_live(struct conditions *conditions, const struct received_report *received, bool judging_rides);
