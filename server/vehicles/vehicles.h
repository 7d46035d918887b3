/* Vehicles as operators see them. */
#pragma once

#include "server/db/paging.h"
#include "server/db/tristate.h"
#include "server/ingest/reports.h"

enum link {
    LINK_AGENT,
    LINK_BOX,
};

/* In the enum's order, then NULL. */
extern const char *const link_names[];

struct vehicle {
    char id[ID_SIZE];
    char battery_type[ID_SIZE];
    char assigned_pack_id[ID_SIZE];
    enum link link; /* by its latest report, or until then by its enrolment */
    char device_id[ID_SIZE];
    float reported_soc_pct;     /* a box's own figure */
    int64_t estimated_until_ms; /* NO_TIME until the server has run the monitor for it */
    bool online, revoked;
    int64_t enrolled_ms, last_seen_ms;
    int64_t missing_reports; /* gaps in its sequences: still to come, dropped from its spool, or refused */

    int64_t wanted_release; /* 0 until there is one for it */
    char wanted_model_id[ID_SIZE];
    char update_problem[EVENT_DETAIL_SIZE]; /* why it last refused a model or went back, however long ago */

    double lat, lon; /* the last fix */
    int64_t position_ms;

    int64_t time_ms; /* of the latest report; NO_TIME before the first */
    bool clock_corrected;
    struct report latest;
};

/* A vehicle is online if it was heard from after `online_since_ms`. */
MUST_CHECK bool vehicle_find(struct db *db, const char *id, int64_t online_since_ms, struct vehicle *vehicle,
                             bool *found, struct error *err);

MUST_CHECK bool vehicle_exists(struct db *db, const char *id, bool *exists, struct error *err);

/* What a list can be sorted by, then NULL. */
extern const char *const vehicle_sort_names[];

struct vehicle_filter {
    int64_t online_since_ms;
    enum tristate online, revoked;
    char battery_type[ID_SIZE]; /* empty for any */
    char search[ID_SIZE];       /* part of the vehicle's or its pack's id, in any letter case */
    double soc_below_pct;       /* NAN for any */
    int sort;                   /* a place in vehicle_sort_names. Unknown values come last either way. */
    bool descending;
};

db_rows *vehicles_list(struct db *db, const struct vehicle_filter *filter, const struct paging *paging,
                       struct error *err);
void vehicle_from_row(const db_rows *rows, int row, struct vehicle *vehicle);

/* The most banks that this vehicle, or with an empty id any vehicle, has by its type or has ever reported. */
MUST_CHECK bool vehicles_max_banks(struct db *db, const char *id, int *max_banks, struct error *err);

/* Names the pack in the vehicle's later reports, where they name none. An empty id undoes that. */
MUST_CHECK bool vehicle_assign_pack(struct db *db, const char *id, const char *pack_id, struct error *err);
