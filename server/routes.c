#include "server/routes.h"

#include "common/wire/model_file.h"
#include "server/alerts/alert_routes.h"
#include "server/battery_types/battery_type_routes.h"
#include "server/boxes/box_routes.h"
#include "server/dashboard/dashboard_routes.h"
#include "server/enrolment/enrolment_routes.h"
#include "server/enrolment/roster.h"
#include "server/gbfs/gbfs_routes.h"
#include "server/history/history_routes.h"
#include "server/http/audit_routes.h"
#include "server/http/list.h"
#include "server/http/token_routes.h"
#include "server/imports/import_routes.h"
#include "server/inputs/input_routes.h"
#include "server/inputs/message_routes.h"
#include "server/models/model_routes.h"
#include "server/orders/order_routes.h"
#include "server/overview/overview_routes.h"
#include "server/packs/pack_life_routes.h"
#include "server/packs/pack_routes.h"
#include "server/rentals/rental_routes.h"
#include "server/rollouts/rollout_routes.h"
#include "server/service/service_routes.h"
#include "server/settings/settings_routes.h"
#include "server/swaps/swap_routes.h"
#include "server/training/training_routes.h"
#include "server/vehicles/vehicle_routes.h"
#include "server/webhooks/webhook_routes.h"

const struct route routes[] = {
    {"GET", "/", ACCESS_SHARED, .handle = dashboard_get},
    {"GET", "/assets/{id}", ACCESS_PUBLIC, .handle = asset_get},
    {"GET", "/healthz", ACCESS_PUBLIC, .handle = health_get},
    {"GET", "/readyz", ACCESS_SHARED, .handle = readiness_get},
    {"GET", "/openapi.yaml", ACCESS_PUBLIC, .handle = description_get},
    {"GET", "/metrics", ACCESS_MONITOR, .handle = metrics_get},

    {"GET", API_ROOT "/battery-types", ACCESS_VIEWER, battery_types_get, .parameters = LIST_PARAMETERS},
    {"POST", API_ROOT "/battery-types", ACCESS_ADMIN, .handle = battery_types_post},
    {"GET", API_ROOT "/battery-types/{id}", ACCESS_VIEWER, .handle = battery_type_get},
    {"PUT", API_ROOT "/battery-types/{id}", ACCESS_ADMIN, .handle = battery_type_put},

    {"GET", GBFS_ROOT "/gbfs.json", ACCESS_SHARED, .handle = gbfs_discovery_get},
    {"GET", GBFS_ROOT "/system_information.json", ACCESS_SHARED, .handle = gbfs_system_get},
    {"GET", GBFS_ROOT "/vehicle_types.json", ACCESS_SHARED, .handle = gbfs_types_get},
    {"GET", GBFS_ROOT "/vehicle_status.json", ACCESS_SHARED, .handle = gbfs_vehicles_get},

    {"GET", API_ROOT "/me", ACCESS_VIEWER, .handle = me_get},
    {"GET", API_ROOT "/tokens", ACCESS_ADMIN, tokens_get, .parameters = LIST_PARAMETERS},
    {"POST", API_ROOT "/tokens", ACCESS_ADMIN, .handle = tokens_post},
    {"DELETE", API_ROOT "/tokens/{id}", ACCESS_ADMIN, .handle = token_revoke},
    {"GET", API_ROOT "/settings", ACCESS_VIEWER, .handle = settings_get},
    {"PATCH", API_ROOT "/settings", ACCESS_ADMIN, .handle = settings_patch},
    {"GET", API_ROOT "/audit", ACCESS_ADMIN, audit_get, .parameters = "actor subject from to " LIST_PARAMETERS},

    {"GET", API_ROOT "/imports", ACCESS_VIEWER, imports_get, .parameters = LIST_PARAMETERS},
    {"POST", API_ROOT "/imports", ACCESS_OPERATOR, imports_post,
     .parameters = "name vehicle_id battery_type zone start column unit sign separator decimal date_order encoding "
                   "header_line",
     .max_body_bytes = IMPORT_MAX_BODY_BYTES, .spools_body = true},
    {"GET", API_ROOT "/imports/{id}", ACCESS_VIEWER, .handle = import_get},

    {"GET", API_ROOT "/alerts", ACCESS_VIEWER, alerts_get,
     .parameters = "open acknowledged severity kind vehicle_id pack_id sort " LIST_PARAMETERS},
    {"GET", API_ROOT "/alerts/{id}", ACCESS_VIEWER, .handle = alert_get},
    {"POST", API_ROOT "/alerts/{id}/acknowledgement", ACCESS_OPERATOR, .handle = alert_acknowledgement_post},
    {"GET", API_ROOT "/webhooks", ACCESS_ADMIN, webhooks_get, .parameters = LIST_PARAMETERS},
    {"POST", API_ROOT "/webhooks", ACCESS_ADMIN, .handle = webhooks_post},
    {"DELETE", API_ROOT "/webhooks/{id}", ACCESS_ADMIN, .handle = webhook_remove},
    {"POST", API_ROOT "/webhooks/{id}/tests", ACCESS_ADMIN, .handle = webhook_tests_post},

    {"POST", API_ROOT "/vehicles", ACCESS_ADMIN, .handle = vehicles_post},
    {"POST", API_ROOT "/enrolments", ACCESS_ADMIN, enrolments_post, .parameters = "battery_type link",
     ROSTER_MAX_BYTES},
    {"POST", API_ROOT "/vehicles/{id}/retirement", ACCESS_ADMIN, .handle = vehicle_retirement_post},
    {"GET", API_ROOT "/vehicles/{id}/rental", ACCESS_VIEWER, .handle = rental_get},
    {"PUT", API_ROOT "/vehicles/{id}/rental", ACCESS_OPERATOR, .handle = rental_put},
    {"GET", API_ROOT "/swaps", ACCESS_VIEWER, swaps_get,
     .parameters = "lat lon within_km sort battery_type " LIST_PARAMETERS},
    {"GET", API_ROOT "/fleet/map", ACCESS_VIEWER, .handle = fleet_map_get},

    {"POST", API_ROOT "/samples", ACCESS_INGEST, samples_post, .max_body_bytes = SAMPLES_MAX_BYTES},
    {"GET", API_ROOT "/unknown-devices", ACCESS_VIEWER, unknown_devices_get, .parameters = LIST_PARAMETERS},
    {"PUT", API_ROOT "/vehicles/{id}/device", ACCESS_ADMIN, .handle = vehicle_device_put},
    {"GET", API_ROOT "/vehicles/{id}/ignored-members", ACCESS_VIEWER, ignored_members_get,
     .parameters = LIST_PARAMETERS},

    {"GET", API_ROOT "/inputs", ACCESS_ADMIN, inputs_get, .parameters = LIST_PARAMETERS},
    {"POST", API_ROOT "/inputs", ACCESS_ADMIN, .handle = inputs_post},
    {"GET", API_ROOT "/inputs/{id}", ACCESS_ADMIN, .handle = input_get},
    {"PATCH", API_ROOT "/inputs/{id}", ACCESS_ADMIN, .handle = input_patch},
    {"DELETE", API_ROOT "/inputs/{id}", ACCESS_ADMIN, .handle = input_remove},
    {"POST", API_ROOT "/inputs/{id}/secret", ACCESS_ADMIN, .handle = input_secret_post},
    {"POST", API_ROOT "/inputs/{id}/messages", ACCESS_INGEST, input_messages_post, "secret", INPUT_MAX_BYTES,
     .takes_input_secret = true},
    {"POST", API_ROOT "/inputs/{id}/previews", ACCESS_ADMIN, input_previews_post, .max_body_bytes = PREVIEW_MAX_BYTES,
     .is_unaudited = true},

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
    {"GET", API_ROOT "/pack-records", ACCESS_VIEWER, pack_records_get,
     .parameters = "battery_type sort " LIST_PARAMETERS},

    {"POST", API_ROOT "/battery-types/{id}/trainings", ACCESS_OPERATOR, .handle = trainings_post},
    {"GET", API_ROOT "/trainings", ACCESS_VIEWER, trainings_get, .parameters = "battery_type " LIST_PARAMETERS},
    {"GET", API_ROOT "/trainings/{id}", ACCESS_VIEWER, .handle = training_get},

    {"GET", API_ROOT "/models", ACCESS_VIEWER, models_get, .parameters = "battery_type " LIST_PARAMETERS},
    {"POST", API_ROOT "/models", ACCESS_ADMIN, models_post, "battery_type force", .max_body_bytes = MODEL_MAX_BYTES},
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
