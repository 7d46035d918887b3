#include "common/battery/event.h"

#include <stddef.h>

const char *const severity_names[SEVERITY_COUNT + 1] = {"info", "warning", "critical", NULL};

const struct event_type event_types[] = {
    {EVENT_OVER_VOLTAGE, "over_voltage", SEVERITY_WARNING, "V"},
    {EVENT_UNDER_VOLTAGE, "under_voltage", SEVERITY_WARNING, "V"},
    {EVENT_OVER_TEMPERATURE, "over_temperature", SEVERITY_CRITICAL, "°C"},
    {EVENT_OVER_CURRENT, "over_current", SEVERITY_CRITICAL, "A"},
    {EVENT_VOLTAGE_JUMP, "voltage_jump", SEVERITY_WARNING, "V/s"},
    {EVENT_UNDER_TEMPERATURE, "under_temperature", SEVERITY_WARNING, "°C"},
    {EVENT_TOO_COLD_TO_CHARGE, "too_cold_to_charge", SEVERITY_INFO, "°C"},
    {EVENT_CHARGED_WHILE_COLD, "charged_while_cold", SEVERITY_WARNING, "°C"},
    {EVENT_LOW_CHARGE, "low_charge", SEVERITY_WARNING, "%"},
    {EVENT_FULL, "full", SEVERITY_INFO, "V"},
    {EVENT_REGEN_LIMITED, "regen_limited", SEVERITY_INFO, "V"},
    {EVENT_IMBALANCE, "imbalance", SEVERITY_WARNING, "V"},
    {EVENT_VOLTAGE_SENSOR_FAULT, "voltage_sensor_fault", SEVERITY_WARNING, ""},
    {EVENT_CURRENT_SENSOR_FAULT, "current_sensor_fault", SEVERITY_WARNING, ""},
    {EVENT_TEMPERATURE_SENSOR_FAULT, "temperature_sensor_fault", SEVERITY_WARNING, ""},
    {EVENT_TEMPERATURE_RISING, "temperature_rising", SEVERITY_CRITICAL, "°C/s"},
    {EVENT_HOT_BANK, "hot_bank", SEVERITY_CRITICAL, "°C"},
    {EVENT_WARMING_AT_REST, "warming_at_rest", SEVERITY_CRITICAL, "°C"},
    {EVENT_DRAINING_AT_REST, "draining_at_rest", SEVERITY_CRITICAL, "V"},
    {EVENT_CHARGE_REFUSED, "charge_refused", SEVERITY_WARNING, "V"},
    {EVENT_CHARGE_TIMED_OUT, "charge_timed_out", SEVERITY_WARNING, "h"},
    {EVENT_SULPHATION, "sulphation", SEVERITY_INFO, "V"},
    {EVENT_CHARGER_FAULT, "charger_fault", SEVERITY_WARNING, ""},

    {EVENT_REPORTS_DROPPED, "reports_dropped", SEVERITY_INFO, "reports"},
    {EVENT_STORAGE_FAULT, "storage_fault", SEVERITY_WARNING, ""},
    {EVENT_PACK_SWAPPED, "pack_swapped", SEVERITY_INFO, ""},
    {EVENT_BOARD_FAULT, "board_fault", SEVERITY_WARNING, ""},
    {EVENT_CONTROLLER_FAULT, "controller_fault", SEVERITY_WARNING, ""},
    {EVENT_POSITION_FAULT, "position_fault", SEVERITY_WARNING, ""},
    {EVENT_INPUT_FAULT, "input_fault", SEVERITY_WARNING, ""},
    {EVENT_OUTPUT_FAULT, "output_fault", SEVERITY_WARNING, ""},
    {EVENT_BOARD_ALARM, "board_alarm", SEVERITY_WARNING, ""},
    {EVENT_CONTROLLER_ALARM, "controller_alarm", SEVERITY_WARNING, ""},
    {EVENT_CURRENT_SIGN_FAULT, "current_sign_fault", SEVERITY_WARNING, ""},
    {EVENT_SWITCH_FAULT, "switch_fault", SEVERITY_WARNING, ""},

    {EVENT_MODEL_IN_SHADOW, "model_in_shadow", SEVERITY_INFO, ""},
    {EVENT_MODEL_INSTALLED, "model_installed", SEVERITY_INFO, ""},
    {EVENT_MODEL_REFUSED, "model_refused", SEVERITY_WARNING, ""},
    {EVENT_MODEL_REVERTED, "model_reverted", SEVERITY_WARNING, ""},
    {EVENT_MODEL_REPEATED, "model_repeated", SEVERITY_INFO, ""},
    {EVENT_MODEL_LOST, "model_lost", SEVERITY_WARNING, ""},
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

bool event_is_early_warning(const struct event *event)
{
    return !event->cleared && event->kind >= EVENT_TEMPERATURE_RISING && event->kind <= EVENT_DRAINING_AT_REST;
}
