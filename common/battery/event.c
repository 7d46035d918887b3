#include "common/battery/event.h"

#include <stddef.h>

const char *const severity_names[SEVERITY_COUNT + 1] = {"info", "warning", "critical", NULL};

const struct event_type event_types[] = {
    {EVENT_OVER_VOLTAGE, "over_voltage", SEVERITY_WARNING, "V"},
    {EVENT_UNDER_VOLTAGE, "under_voltage", SEVERITY_WARNING, "V"},
    {EVENT_OVER_TEMPERATURE, "over_temperature", SEVERITY_CRITICAL, "°C"},

    {EVENT_REPORTS_DROPPED, "reports_dropped", SEVERITY_INFO, "reports"},
    {EVENT_STORAGE_FAULT, "storage_fault", SEVERITY_WARNING, ""},
    {EVENT_PACK_SWAPPED, "pack_swapped", SEVERITY_INFO, ""},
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
