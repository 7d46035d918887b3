/* How alerts open and close. The code that sees a condition begin or end records a transition here. SQL functions then
 * keep one alert for it, and queue its webhook messages in the same transaction.
 *
 * Its logic in SQL, with the file in schema/migrations that has the current definition:
 *     alert_news           0005  struct alert_transition, as a type
 *     note_alert_news      0005  takes a transition, and calls one of the next three
 *     note_present         0005  for a live one: opens, keeps or clears the alert
 *     note_past_beginning  0005  for a backlog's start of a condition
 *     note_past_end        0005  for a backlog's end of one
 *     add_alert            0005  inserts the alert
 *     announce_alert       0005  queues alert.opened
 *     close_alert          0005  closes it, and queues alert.closed if it was announced */
#pragma once

#include "common/battery/event.h"
#include "server/db/db_table.h"
#include "server/settings/settings.h"

#define ALERT_SILENT "silent"
#define ALERT_PACK_FAILING "pack_failing"
#define ALERT_UPDATE_FAILED "update_failed"
#define ALERT_CERTIFICATE_EXPIRING "certificate_expiring"
#define ALERT_HIGH_TEMPERATURE "high_temperature"

enum {
    ALERT_LATE_AFTER_S = 120
};

struct alert_transition {
    const char *subject, *kind;       /* one alert is open for each pair of these */
    const char *vehicle_id, *pack_id; /* may be NULL, as may the detail */
    enum severity severity;
    int bank; /* from 0, or NO_BANK */
    float value;
    const char *unit, *detail;

    bool is_active;
    int64_t time_ms;
    float open_after_s, close_after_s;
    bool late;     /* it is announced only if the condition is still active... */
    bool thermal;  /* ...or if it may mean a fire */
    bool inferred; /* it was found active, and began at some earlier time */
    bool backlog;  /* the vehicle has already sent a later report */
};

void alert_transition_add(struct db_table *table, const struct alert_transition *transition);

/* In the order in which they were added. */
MUST_CHECK bool alert_transitions_save(struct db *db, struct db_table *table, struct error *err);

/* Opens, announces and closes the alerts whose time has come. */
MUST_CHECK bool alerts_run_timers(struct db *db, const struct settings *settings, struct error *err);

/* Conditions that no report shows. Each makes the alerts of its kind agree with the fleet as it is. Silence is
 * counted against a vehicle only if `is_listening`. */
MUST_CHECK bool alerts_watch_silence(struct db *db, const struct settings *settings, bool is_listening,
                                     struct error *err);
MUST_CHECK bool alerts_watch_packs(struct db *db, const struct settings *settings, struct error *err);
MUST_CHECK bool alerts_watch_certificates(struct db *db, const struct settings *settings, struct error *err);

/* For a vehicle that is retired. */
MUST_CHECK bool alerts_close_all(struct db *db, const char *vehicle_id, struct error *err);
