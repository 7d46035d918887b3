#include "common/wire/monitor_checkpoint.h"

#include "common/monitor/monitor.h"

static const struct field monitor_fields[] = {
    {FIELD(struct monitor, has_estimate), 0, 1},
    {FIELD(struct monitor, ungauged_s), 0, 1},
    {FIELD(struct monitor, counted_s), 0, 1},
    {FIELD(struct monitor, counted_as), FIELD_ANY},
    {FIELD(struct monitor, curve_point), 0, RANGE_CURVE_POINTS - 1},
    {FIELD(struct monitor, mileage_findings), FIELD_ANY},
    {FIELD_NAMED("range_km", struct monitor, output.range_km), 0, FLT_MAX},
    {FIELD_NAMED("range_curve", struct monitor, output.range_curve), FIELD_ANY},
    {FIELD_NAMED("load_history", struct monitor, gauge.history), -1e6f, 1e6f},
    {FIELD_NAMED("temp_c", struct monitor, gauge.temp_c), -50, 100},
    {0},
};

static const struct field pack_estimate_fields[] = {
    {FIELD(struct pack_estimate, soc_pct), 0, 100},
    {FIELD(struct pack_estimate, soc_sigma_pct), FIELD_ANY},
    {FIELD(struct pack_estimate, depth_ah), FIELD_ANY},
    {FIELD(struct pack_estimate, soh_pct), FIELD_ANY},
    {FIELD(struct pack_estimate, soh_sigma_pct), FIELD_ANY},
    {FIELD(struct pack_estimate, capacity_ah), FIELD_ANY},
    {FIELD(struct pack_estimate, resistance_ohm), FIELD_ANY},
    {FIELD(struct pack_estimate, usable_wh), FIELD_ANY},
    {FIELD(struct pack_estimate, predicted_v), FIELD_ANY},
    {FIELD(struct pack_estimate, situation), 0, SITUATION_COUNT - 1},
    {FIELD(struct pack_estimate, bank_soc_pct), 0, 100},
    {0},
};

static const struct field activity_detector_fields[] = {
    {FIELD(struct activity_detector, until_parked_s), 0, FLT_MAX},
    {FIELD(struct activity_detector, charging_s), 0, FLT_MAX},
    {FIELD(struct activity_detector, mean_rate), -1e3f, 1e3f},
    {0},
};

static const struct field recent_feature_fields[] = {
    {FIELD_NAMED("activity", struct operating_features, usage.activity), 0, ACTIVITY_COUNT - 1},
    {FIELD(struct operating_features, age_s), 0, 1e4f},
    {FIELD(struct operating_features, recent_rate), -1e3f, 1e3f},
    {FIELD(struct operating_features, mean_rate), -1e3f, 1e3f},
    {FIELD(struct operating_features, slow_rate), -1e3f, 1e3f},
    {FIELD(struct operating_features, rate_spread), 0, 1e3f},
    {FIELD(struct operating_features, stop_share), -1, 2},
    {FIELD(struct operating_features, speed_kmh), -1, 1e3f},
    {0},
};

static const struct field sampling_fields[] = {
    {FIELD(struct sampling, last_rate), -1e3f, 1e3f},
    {FIELD(struct sampling, last_v), 0, 1e3f},
    {FIELD(struct sampling, last_change), -1e3f, 1e3f},
    {FIELD(struct sampling, rate_variance), 0, 1e6f},
    {FIELD(struct sampling, steps), 0, 1e4f},
    {FIELD(struct sampling, rate_squares), 0, 1e6f},
    {FIELD(struct sampling, voltage_squares), 0, 1e6f},
    {FIELD(struct sampling, products), -1e6f, 1e6f},
    {0},
};

static const struct field gap_detector_fields[] = {
    {FIELD(struct gap_detector, pace_s), 0, MAX_INTERVAL_S},
    {FIELD(struct gap_detector, last_s), 0, FLT_MAX},
    {0},
};

static const struct field sensors_fields[] = {
    {FIELD_NAMED("has_current", struct sensors, fitted.current), 0, 1},
    {FIELD_NAMED("has_voltage", struct sensors, fitted.voltage), 0, 1},
    {FIELD_NAMED("has_bank_v", struct sensors, fitted.bank_v), FIELD_ANY_BITS},
    {FIELD_NAMED("has_bank_temp", struct sensors, fitted.bank_temp), FIELD_ANY_BITS},
    {FIELD(struct sensors, last), FIELD_ANY},
    {0},
};

static const struct field trends_fields[] = {
    {FIELD(struct trends, rested_s), FIELD_ANY},
    {FIELD(struct trends, trailing_a), FIELD_ANY},
    {FIELD(struct trends, load_swing_a), FIELD_ANY},
    {FIELD(struct trends, trailing_v), FIELD_ANY},
    {FIELD(struct trends, trailing_c), FIELD_ANY},
    {FIELD(struct trends, rest_c), FIELD_ANY},
    {FIELD(struct trends, rest_v), FIELD_ANY},
    {FIELD(struct trends, unstepped_s), FIELD_ANY},
    {FIELD(struct trends, collapse_v), FIELD_ANY},
    {FIELD(struct trends, collapse_pack_v), FIELD_ANY},
    {FIELD(struct trends, temp_step_c), FIELD_ANY},
    {FIELD(struct trends, last_c), FIELD_ANY},
    {FIELD(struct trends, last_rise_c_per_s), FIELD_ANY},
    {0},
};

static const struct field protection_fields[] = {
    {FIELD(struct protection, seen_voltage), 0, 1},       {FIELD(struct protection, charger_was_present), 0, 1},
    {FIELD(struct protection, reset_left_s), FIELD_ANY},  {FIELD(struct protection, charging_s), 0, FLT_MAX},
    {FIELD(struct protection, recharged_ah), 0, FLT_MAX}, {0},
};

static const struct field range_fields[] = {
    {FIELD(struct range, top_kmh), 1, 1e4f},        {FIELD(struct range, peak_w), FIELD_ANY},
    {FIELD(struct range, usual_peak_w), FIELD_ANY}, {FIELD(struct range, segment), FIELD_ANY},
    {FIELD(struct range, speed_kmh), 0, 1e3f},      {FIELD(struct range, smooth_kmh), -1, 1e3f},
    {FIELD(struct range, stopped_s), 0, FLT_MAX},   {FIELD(struct range, unpowered_km), 0, FLT_MAX},
    {FIELD(struct range, power_w), FIELD_ANY},      {FIELD(struct range, shown_km), 0, FLT_MAX},
    {FIELD(struct range, estimate_km), 0, FLT_MAX}, {0},
};

static const struct field mileage_fields[] = {
    {FIELD(struct mileage, has_percentage), 0, 1},   {FIELD(struct mileage, soc_pct), 0, 100},
    {FIELD(struct mileage, odometer_km), FIELD_ANY}, {FIELD(struct mileage, speed_kmh), FIELD_ANY},
    {FIELD(struct mileage, segment_km), FIELD_ANY},  {FIELD(struct mileage, segment_pct), FIELD_ANY},
    {FIELD(struct mileage, risen_pct), FIELD_ANY},   {FIELD(struct mileage, stopped_s), FIELD_ANY},
    {FIELD(struct mileage, parked_pct), FIELD_ANY},  {0},
};

const struct field_group checkpoint_groups[] = {
    {"monitor", 0, monitor_fields},
    {"estimate", offsetof(struct monitor, output.estimate), pack_estimate_fields},
    {"activity", offsetof(struct monitor, gauge.activity), activity_detector_fields},
    {"features", offsetof(struct monitor, gauge.features), recent_feature_fields},
    {"sampling", offsetof(struct monitor, gauge.sampling), sampling_fields},
    {"mileage", offsetof(struct monitor, mileage), mileage_fields},
    {"gaps", offsetof(struct monitor, gaps), gap_detector_fields},
    {"sensors", offsetof(struct monitor, protection.sensors), sensors_fields},
    {"trends", offsetof(struct monitor, protection.trends), trends_fields},
    {"protection", offsetof(struct monitor, protection), protection_fields},
    {"range", offsetof(struct monitor, range), range_fields},
    {0},
};
