#include "agent/devices/conditions.h"

#include "common/base/clock.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

enum {
    FIRST_CLEAR_DELAY_MS = 3000,
    MAX_CLEAR_DELAY_MS = 5 * 60 * 1000,
    RECURRENCE_MS = 10 * 60 * 1000,
    RECHECK_MS = 5000,  /* for a device to show that a fault from before a restart persists */
    SUPPRESS_MS = 8000, /* longer than protection takes to trust a sensor again */
};

void conditions_set(struct conditions *conditions, enum event_kind kind, const char *format, ...)
{
    if (conditions_cause(conditions, kind))
        return;
    char *cause = conditions->causes[kind - CONDITION_FIRST];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, EVENT_DETAIL_SIZE, format, arguments);
    va_end(arguments);

    /* A path may hold any bytes, or have been cut in the middle of a character. */
    for (char *at = cause; *at; at++) {
        if (*at < ' ' || *at > '~')
            *at = '?';
    }
}

const char *conditions_cause(const struct conditions *conditions, enum event_kind kind)
{
    const char *cause = conditions->causes[kind - CONDITION_FIRST];
    return *cause ? cause : NULL;
}

void condition_tracker_init(struct condition_tracker *tracker, const struct conditions *reported, int64_t now_ms)
{
    *tracker = (struct condition_tracker){.reported = *reported, .suppress_until_ms = now_ms};
    for (int i = 0; i < CONDITION_COUNT; i++)
        tracker->debounces[i] = (struct debounce){now_ms + RECHECK_MS, now_ms - RECURRENCE_MS, FIRST_CLEAR_DELAY_MS};
}

/* Returns whether the condition has started or ended. */
static bool update_condition(struct debounce *debounce, char reported[EVENT_DETAIL_SIZE], const char *cause,
                             int64_t now_ms)
{
    bool was_active = *reported;
    if (*cause) {
        bool recurs = now_ms - debounce->ended_ms < RECURRENCE_MS;
        if (!was_active)
            debounce->clear_delay_ms =
                recurs ? time_earlier(2 * debounce->clear_delay_ms, MAX_CLEAR_DELAY_MS) : FIRST_CLEAR_DELAY_MS;
        debounce->seen_ms = now_ms;
        string_copy(reported, EVENT_DETAIL_SIZE, cause);
        return !was_active;
    }
    if (!was_active || now_ms - debounce->seen_ms < debounce->clear_delay_ms)
        return false;
    debounce->ended_ms = now_ms;
    *reported = '\0';
    return true;
}

int condition_tracker_step(struct condition_tracker *tracker, const struct conditions *now, int64_t now_ms,
                           struct report_event *events, int max)
{
    int count = 0;
    for (int i = 0; i < CONDITION_COUNT && count < max; i++) {
        char *reported = tracker->reported.causes[i];
        if (!update_condition(&tracker->debounces[i], reported, now->causes[i], now_ms))
            continue;
        events[count] =
            (struct report_event){.event = {(enum event_kind)(CONDITION_FIRST + i), !*reported, NO_BANK, NAN}};
        STRING_COPY(events[count].detail, reported);
        count++;
    }
    for (int i = 0; i < SENSOR_FAULT_COUNT && count < max; i++) {
        uint64_t bit = UINT64_C(1) << (EVENT_VOLTAGE_SENSOR_FAULT + i);
        if (tracker->suppressed & bit && now_ms >= tracker->suppress_until_ms) {
            events[count++] = (struct report_event){.event = tracker->sensor_faults[i]};
            tracker->suppressed &= ~bit;
        }
    }
    return count;
}

void condition_tracker_note_device_fault(struct condition_tracker *tracker, int64_t now_ms)
{
    tracker->suppress_until_ms = now_ms + SUPPRESS_MS;
}

bool condition_tracker_suppresses(struct condition_tracker *tracker, const struct event *event, int64_t now_ms)
{
    if (event->kind < EVENT_VOLTAGE_SENSOR_FAULT || event->kind > EVENT_TEMPERATURE_SENSOR_FAULT)
        return false;
    uint64_t bit = UINT64_C(1) << event->kind;
    bool suppresses = event->cleared ? (tracker->suppressed & bit) != 0 : now_ms < tracker->suppress_until_ms;
    tracker->suppressed = suppresses && !event->cleared ? tracker->suppressed | bit : tracker->suppressed & ~bit;
    tracker->sensor_faults[event->kind - EVENT_VOLTAGE_SENSOR_FAULT] = *event;
    return suppresses;
}
