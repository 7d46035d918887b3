#include "server/api/routes.h"

#include "common/wire/model_file.h"
#include "server/api/list.h"

const struct route routes[] = {
    {"GET", "/healthz", ACCESS_PUBLIC, .handle = health_get},
    {"GET", "/readyz", ACCESS_PUBLIC, .handle = readiness_get},
    {"GET", "/openapi.yaml", ACCESS_PUBLIC, .handle = description_get},
    {"GET", "/metrics", ACCESS_MONITOR, .handle = metrics_get},

    {"GET", API_ROOT "/battery-types", ACCESS_VIEWER, battery_types_get, .parameters = LIST_PARAMETERS},
    {"POST", API_ROOT "/battery-types", ACCESS_ADMIN, .handle = battery_types_post},
    {"GET", API_ROOT "/battery-types/{id}", ACCESS_VIEWER, .handle = battery_type_get},
    {"PUT", API_ROOT "/battery-types/{id}", ACCESS_ADMIN, .handle = battery_type_put},

    {"GET", API_ROOT "/fleet", ACCESS_VIEWER, .handle = fleet_get},
    {"GET", API_ROOT "/vehicles", ACCESS_VIEWER, vehicles_get,
     .parameters = "battery_type online revoked soc_below_pct search sort " LIST_PARAMETERS},
    {"GET", API_ROOT "/vehicles/{id}", ACCESS_VIEWER, .handle = vehicle_get},
    {"PATCH", API_ROOT "/vehicles/{id}", ACCESS_OPERATOR, .handle = vehicle_patch},
    {"GET", API_ROOT "/vehicles/{id}/range", ACCESS_VIEWER, vehicle_range_get, .parameters = "speed_kmh distance_km"},
    {"GET", API_ROOT "/vehicles/{id}/orders", ACCESS_VIEWER, .handle = orders_get},
    {"PATCH", API_ROOT "/vehicles/{id}/orders", ACCESS_OPERATOR, .handle = orders_patch},
    {"GET", API_ROOT "/vehicles/{id}/telemetry", ACCESS_VIEWER, telemetry_get,
     .parameters = "from to step " LIST_PARAMETERS},
    {"GET", API_ROOT "/vehicles/{id}/events", ACCESS_VIEWER, events_get, .parameters = "from to " LIST_PARAMETERS},

    {"GET", API_ROOT "/packs", ACCESS_VIEWER, packs_get, .parameters = "battery_type soh_below_pct " LIST_PARAMETERS},
    {"GET", API_ROOT "/packs/{id}", ACCESS_VIEWER, .handle = pack_get},
    {"GET", API_ROOT "/packs/{id}/history", ACCESS_VIEWER, pack_history_get, .parameters = LIST_PARAMETERS},
    {"GET", API_ROOT "/packs/{id}/vehicles", ACCESS_VIEWER, pack_vehicles_get, .parameters = LIST_PARAMETERS},
    {"GET", API_ROOT "/packs/{id}/record", ACCESS_VIEWER, .handle = pack_record_get},
    {"GET", API_ROOT "/pack-records", ACCESS_VIEWER, pack_records_get, .parameters = "battery_type " LIST_PARAMETERS},

    {"GET", API_ROOT "/models", ACCESS_VIEWER, models_get, .parameters = "battery_type " LIST_PARAMETERS},
    {"POST", API_ROOT "/models", ACCESS_ADMIN, models_post, "battery_type", MODEL_MOST_BYTES},
    {"GET", API_ROOT "/models/{id}", ACCESS_VIEWER, .handle = model_get},
    {"GET", API_ROOT "/models/{id}/file", ACCESS_VIEWER, .handle = model_file_get},

    {"GET", API_ROOT "/rollouts", ACCESS_VIEWER, rollouts_get,
     .parameters = "battery_type model_id state " LIST_PARAMETERS},
    {"POST", API_ROOT "/rollouts", ACCESS_ADMIN, .handle = rollouts_post},
    {"GET", API_ROOT "/rollouts/{id}", ACCESS_VIEWER, .handle = rollout_get},
    {"GET", API_ROOT "/rollouts/{id}/vehicles", ACCESS_VIEWER, rollout_vehicles_get,
     .parameters = "state " LIST_PARAMETERS},
    {"POST", API_ROOT "/rollouts/{id}/pause", ACCESS_OPERATOR, .handle = rollout_pause_post},
    {"POST", API_ROOT "/rollouts/{id}/resume", ACCESS_ADMIN, .handle = rollout_resume_post},
    {"POST", API_ROOT "/rollouts/{id}/abort", ACCESS_OPERATOR, .handle = rollout_abort_post},
    {"POST", API_ROOT "/rollouts/{id}/rollback", ACCESS_OPERATOR, .handle = rollout_rollback_post},
    {0},
};
