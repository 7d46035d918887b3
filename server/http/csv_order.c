#include "server/http/csv_order.h"

#include "common/base/language.h"

#include <string.h>

/* clang-format off */
static const struct {
    const char *list_name, *members;
} released[] = {
    {"alerts",
     "id vehicle_id pack_id kind severity summary bank value unit detail open opened_at closed_at late"
     " acknowledged_at acknowledged_by note"},
    {"audit",
     "time actor action subject detail"},
    {"battery-types",
     "id chemistry capacity_ah min_v max_v series parallel bank_max_v bank_min_v max_temp_c min_temp_c"
     " min_charge_temp_c trip_current_a max_discharge_a max_regen_a max_charge_a max_charge_h max_change_v_per_s"
     " full_v low_charge_pct max_rise_c_per_s max_temp_spread_c max_rest_rise_c max_rest_drain_v max_imbalance_v"},
    {"events",
     "time kind severity cleared bank value unit detail pack_id received_at"},
    {"models",
     "id origin created_at created_by description chemistry battery_type current_for gate error_pct incumbent_id"
     " incumbent_error_pct"},
    {"pack-history",
     "day soh_pct resistance_ohm discharged_ah charged_ah discharged_wh charged_wh distance_km deep_discharges"
     " hot_s cold_s charged_hot_s charged_cold_s weakest_bank weakest_bank_gap_v"},
    {"pack-records",
     "id battery_type first_seen rated_ah capacity_ah soh_pct resistance_ohm discharged_ah charged_ah"
     " discharged_wh charged_wh distance_km deep_discharges hot_s cold_s charged_hot_s charged_cold_s weakest_bank"
     " weakest_bank_gap_v full_cycles self_discharge_pct_per_month retirement_soh_pct soh_pct_per_month retires_at"
     " retires_earliest retires_latest"},
    {"pack-vehicles",
     "vehicle_id from to distance_km"},
    {"packs",
     "id battery_type vehicle_id last_vehicle_id first_seen time current_a voltage_v soc_pct soh_pct bank_v"
     " bank_temp_c soc_sigma_pct usable_wh capacity_ah resistance_ohm"},
    {"rollout-vehicles",
     "id stage state problem wanted_model_id model_id model_error_mv error_before_mv last_seen"},
    {"rollouts",
     "id battery_type model_id from_model_id state stage reason vehicles wanted running error_mv old_error_mv"
     " release force created_by created_at ended_at stages answer_s silence_s timeout_s soak_s running_pct"
     " failed_pct shadow_s patience_s probation_s worse_ratio"},
    {"swaps",
     "vehicle_id urgency trips_left soc_pct range_km battery_type pack_id lat lon distance_km rental_state online"
     " last_seen"},
    {"telemetry",
     "time current_a voltage_v speed_kmh soc_pct soh_pct range_km bank_v bank_temp_c lat lon pack_id"
     " clock_corrected"},
    {"tokens",
     "name role created_at"},
    {"trainings",
     "id battery_type state detail model_id gate error_pct incumbent_id incumbent_error_pct created_by created_at"
     " started_at ended_at"},
    {"vehicles",
     "id battery_type online last_seen time situation current_a voltage_v speed_kmh soc_pct soh_pct range_km"
     " bank_v bank_temp_c soc_sigma_pct usable_wh capacity_ah resistance_ohm odometer_km discharge_limit_a"
     " regen_limit_a charge_limit_a speed_limit_kmh destination_left_km parked_h controller_temp_c motor_temp_c"
     " charge_allowed discharge_allowed cruising cannot_arrive thermal_light simulated speed_limited_by conditions"
     " balancing_banks lights charger_stages lat lon position_time pack_id assigned_pack_id model_id"
     " wanted_model_id update_state update_problem model_error_mv key_generation clock_corrected missing_reports"
     " enrolled_at revoked"},
    {"webhooks",
     "id origin least_severity created_at waiting delivered_at error"},
};
/* clang-format on */

const char *csv_released_order(const char *list_name)
{
    for (size_t i = 0; i < COUNT_OF(released); i++) {
        if (strcmp(released[i].list_name, list_name) == 0)
            return released[i].members;
    }
    return "";
}
