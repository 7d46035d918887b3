/* The table of routes. Each is also described in schema/openapi.yaml; a test holds the two together. */
#pragma once

#include "server/api/request.h"

#define API_ROOT "/api/v1"
#define GBFS_ROOT "/gbfs/v3"

enum access {
    ACCESS_VIEWER = ROLE_VIEWER,
    ACCESS_OPERATOR = ROLE_OPERATOR,
    ACCESS_ADMIN = ROLE_ADMIN,
    ACCESS_MONITOR, /* any token, even while the database is away, so the handler must not use it */
    ACCESS_SHARED,  /* no token; one reply may serve many (shared_replies.h), and its handler's database may be NULL */
    ACCESS_PUBLIC,  /* no token and no database */
};

enum {
    BODY_MAX_BYTES = 64 << 10
};

struct route {
    const char *method;
    const char *path; /* with at most one {id} */
    enum access access;
    struct reply (*handle)(struct request *request);
    const char *parameters; /* the names that the query may hold, with spaces between; NULL for none */
    size_t max_body_bytes;  /* 0 for BODY_MAX_BYTES */
};

static inline bool route_takes_token(const struct route *route)
{
    return route->access != ACCESS_SHARED && route->access != ACCESS_PUBLIC;
}

/* Ends with an empty row. */
extern const struct route routes[];

/* battery_type_routes.c */
struct reply battery_types_get(struct request *request);
struct reply battery_types_post(struct request *request);
struct reply battery_type_get(struct request *request);
struct reply battery_type_put(struct request *request);

/* vehicle_routes.c */
struct reply vehicles_get(struct request *request);
struct reply vehicle_get(struct request *request);
struct reply vehicle_patch(struct request *request);
struct reply vehicle_range_get(struct request *request);
struct reply fleet_get(struct request *request);

/* enrolment_routes.c */
struct reply vehicles_post(struct request *request);
struct reply enrolments_post(struct request *request);
struct reply vehicle_retirement_post(struct request *request);

/* street_routes.c */
struct reply fleet_map_get(struct request *request);
struct reply swaps_get(struct request *request);
struct reply rental_get(struct request *request);
struct reply rental_put(struct request *request);

/* alert_routes.c */
struct reply alerts_get(struct request *request);
struct reply alert_get(struct request *request);
struct reply alert_acknowledgement_post(struct request *request);

/* webhook_routes.c */
struct reply webhooks_get(struct request *request);
struct reply webhooks_post(struct request *request);
struct reply webhook_remove(struct request *request);
struct reply webhook_tests_post(struct request *request);

/* admin_routes.c */
struct reply me_get(struct request *request);
struct reply tokens_get(struct request *request);
struct reply tokens_post(struct request *request);
struct reply token_revoke(struct request *request);
struct reply settings_get(struct request *request);
struct reply settings_patch(struct request *request);
struct reply audit_get(struct request *request);

/* gbfs_routes.c */
struct reply gbfs_discovery_get(struct request *request);
struct reply gbfs_system_get(struct request *request);
struct reply gbfs_types_get(struct request *request);
struct reply gbfs_vehicles_get(struct request *request);

/* order_routes.c */
struct reply orders_get(struct request *request);
struct reply orders_patch(struct request *request);

/* history_routes.c */
struct reply telemetry_get(struct request *request);
struct reply events_get(struct request *request);

/* pack_routes.c */
struct reply packs_get(struct request *request);
struct reply pack_get(struct request *request);

/* pack_life_routes.c */
struct reply pack_history_get(struct request *request);
struct reply pack_vehicles_get(struct request *request);
struct reply pack_record_get(struct request *request);
struct reply pack_records_get(struct request *request);

/* training_routes.c */
struct reply trainings_get(struct request *request);
struct reply trainings_post(struct request *request);
struct reply training_get(struct request *request);

/* model_routes.c */
struct reply models_get(struct request *request);
struct reply models_post(struct request *request);
struct reply model_get(struct request *request);
struct reply model_file_get(struct request *request);

/* rollout_routes.c */
struct reply rollouts_get(struct request *request);
struct reply rollouts_post(struct request *request);
struct reply rollout_get(struct request *request);
struct reply rollout_vehicles_get(struct request *request);
struct reply rollout_pause_post(struct request *request);
struct reply rollout_resume_post(struct request *request);
struct reply rollout_abort_post(struct request *request);
struct reply rollout_rollback_post(struct request *request);

/* dashboard_routes.c */
struct reply dashboard_get(struct request *request);
struct reply asset_get(struct request *request);

/* service_routes.c */
struct reply health_get(struct request *request);
struct reply readiness_get(struct request *request);
struct reply metrics_get(struct request *request);
struct reply description_get(struct request *request);
