#include "common/battery/event.h"

#include <stddef.h>

const char *const severity_names[SEVERITY_COUNT + 1] = {"info", "warning", "critical", NULL};

const struct event_type event_types[] = {
    {EVENT_OVER_VOLTAGE, SEVERITY_WARNING, "over_voltage", "V"},
    {EVENT_UNDER_VOLTAGE, SEVERITY_WARNING, "under_voltage", "V"},
    {EVENT_OVER_TEMPERATURE, SEVERITY_CRITICAL, "over_temperature", "°C"},
    {EVENT_OVER_CURRENT, SEVERITY_CRITICAL, "over_current", "A"},
    {EVENT_VOLTAGE_JUMP, SEVERITY_WARNING, "voltage_jump", "V/s"},
    {EVENT_UNDER_TEMPERATURE, SEVERITY_WARNING, "under_temperature", "°C"},
    {EVENT_TOO_COLD_TO_CHARGE, SEVERITY_INFO, "too_cold_to_charge", "°C"},
    {EVENT_CHARGED_WHILE_COLD, SEVERITY_WARNING, "charged_while_cold", "°C"},
    {EVENT_LOW_CHARGE, SEVERITY_WARNING, "low_charge", "%"},
    {EVENT_FULL, SEVERITY_INFO, "full", "V"},
    {EVENT_REGEN_LIMITED, SEVERITY_INFO, "regen_limited", "V"},
    {EVENT_IMBALANCE, SEVERITY_WARNING, "imbalance", "V"},
    {EVENT_VOLTAGE_SENSOR_FAULT, SEVERITY_WARNING, "voltage_sensor_fault", ""},
    {EVENT_CURRENT_SENSOR_FAULT, SEVERITY_WARNING, "current_sensor_fault", ""},
    {EVENT_TEMPERATURE_SENSOR_FAULT, SEVERITY_WARNING, "temperature_sensor_fault", ""},
    {EVENT_TEMPERATURE_RISING, SEVERITY_CRITICAL, "temperature_rising", "°C/s"},
    {EVENT_HOT_BANK, SEVERITY_CRITICAL, "hot_bank", "°C"},
    {EVENT_WARMING_AT_REST, SEVERITY_CRITICAL, "warming_at_rest", "°C"},
    {EVENT_DRAINING_AT_REST, SEVERITY_CRITICAL, "draining_at_rest", "V"},
    {EVENT_CHARGE_REFUSED, SEVERITY_WARNING, "charge_refused", "V"},
    {EVENT_CHARGE_TIMED_OUT, SEVERITY_WARNING, "charge_timed_out", "h"},
    {EVENT_SULPHATION, SEVERITY_INFO, "sulphation", "V"},
    {EVENT_CHARGER_FAULT, SEVERITY_WARNING, "charger_fault", ""},
    {EVENT_VOLTAGE_COLLAPSE, SEVERITY_CRITICAL, "voltage_collapse", "V drop"},
    {EVENT_SUSPECT_BANK, SEVERITY_WARNING, "suspect_bank", "V low"},
    {EVENT_LOSING_CHARGE, SEVERITY_WARNING, "losing_charge", "%"},
    {EVENT_CHARGE_DISAGREES, SEVERITY_WARNING, "charge_disagrees", "%"},

    {EVENT_REPORTS_DROPPED, SEVERITY_INFO, "reports_dropped", "reports"},
    {EVENT_STORAGE_FAULT, SEVERITY_WARNING, "storage_fault", ""},
    {EVENT_PACK_SWAPPED, SEVERITY_INFO, "pack_swapped", ""},
    {EVENT_BOARD_FAULT, SEVERITY_WARNING, "board_fault", ""},
    {EVENT_CONTROLLER_FAULT, SEVERITY_WARNING, "controller_fault", ""},
    {EVENT_POSITION_FAULT, SEVERITY_WARNING, "position_fault", ""},
    {EVENT_INPUT_FAULT, SEVERITY_WARNING, "input_fault", ""},
    {EVENT_OUTPUT_FAULT, SEVERITY_WARNING, "output_fault", ""},
    {EVENT_BOARD_ALARM, SEVERITY_WARNING, "board_alarm", ""},
    {EVENT_CONTROLLER_ALARM, SEVERITY_WARNING, "controller_alarm", ""},
    {EVENT_CURRENT_SIGN_FAULT, SEVERITY_WARNING, "current_sign_fault", ""},
    {EVENT_SWITCH_FAULT, SEVERITY_WARNING, "switch_fault", ""},

    {EVENT_MODEL_IN_SHADOW, SEVERITY_INFO, "model_in_shadow", ""},
    {EVENT_MODEL_INSTALLED, SEVERITY_INFO, "model_installed", ""},
    {EVENT_MODEL_REFUSED, SEVERITY_WARNING, "model_refused", ""},
    {EVENT_MODEL_REVERTED, SEVERITY_WARNING, "model_reverted", ""},
    {EVENT_MODEL_REPEATED, SEVERITY_INFO, "model_repeated", ""},
    {EVENT_MODEL_LOST, SEVERITY_WARNING, "model_lost", ""},
    {EVENT_MODEL_RESTORED, SEVERITY_INFO, "model_restored", ""},

    {EVENT_CERTIFICATE_RENEWED, SEVERITY_INFO, "certificate_renewed", ""},
    {EVENT_RENEWAL_FAILED, SEVERITY_WARNING, "renewal_failed", ""},
    {0},
};

const struct event_type *event_type_of(enum event_kind kind)
{
    static const struct event_type unknown = {.name = "unknown", .severity = SEVERITY_WARNING, .unit = ""};
    for (const struct event_type *type = event_types; type->name; type++) {
        if (type->kind == kind)
            return type;
    }
    return &unknown;
}

bool event_is_alarm(const struct event *event)
{
    return event_type_of(event->kind)->severity > SEVERITY_INFO;
}
