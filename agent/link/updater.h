/* Over-the-air (OTA) model updates on the vehicle. This is the control loop's side: after updater_open it touches no
 * disk, checks no signature and reads no clock.
 *
 *     release -> shadow -- parked --> probation --> running
 *                  | worse               | worse
 *               refused              going back -- parked --> reverted */
#pragma once

#include "agent/link/updater_inbox.h"
#include "common/wire/report.h"

enum {
    UPDATER_MAX_EVENTS = 4
};

struct updater_events {
    bool is_urgent; /* save the record and report now */
    int event_count;
    struct report_event events[UPDATER_MAX_EVENTS];
};

/* Starts zeroed. */
struct updater {
    struct inbox *inbox; /* the context of its downlinks */
    struct updater_record record;
    struct cell_model models[2];
    struct cell_model *running, *other; /* the candidate in shadow, and otherwise the previous one */
    struct model_trial trial;
    int64_t awaited_release;
    float fast_reporting_s; /* for how much longer it reports often */
    struct updater_events pending;
};

struct updater_options {
    const char *state_directory;
    const struct battery_type *type;
    const struct public_key *key;        /* zeros for none */
    const struct cell_model *configured; /* runs until a release replaces it */
    const json_object *saved;            /* from updater_save; may be NULL */
};

/* Afterwards `updater->running` is the model to start the gauge on. If a file is damaged it falls back to the previous
 * model, or the configured one, and asks for the release again. */
MUST_CHECK bool updater_open(struct updater *updater, const struct updater_options *options, struct error *err);
void updater_close(struct updater *updater);

/* Call when the gauge has been reinitialised, as after a pack swap. */
void updater_follow_pack(struct updater *updater);

/* Takes the reading that the gauge has just taken, and may switch the gauge's model. */
struct updater_events updater_step(struct updater *updater, struct gauge *gauge, const struct gauge_run *run);

/* In place of a step, once the source has ended: the vehicle then counts as parked indefinitely. */
struct updater_events updater_settle(struct updater *updater, struct gauge *gauge);

/* Whether a release is announced or on its way in. */
bool updater_is_expecting(struct updater *updater);

struct update_status updater_status(const struct updater *updater);

/* NULL while there is nothing to save. */
json_object *updater_save(const struct updater *updater);
