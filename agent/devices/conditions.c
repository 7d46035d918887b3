#include "agent/devices/conditions.h"

#include "common/base/clock.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

enum {
    FIRST_CALM_MS = 3000,
    LONGEST_CALM_MS = 5 * 60 * 1000,
    RELAPSE_WITHIN_MS = 10 * 60 * 1000,
    RECHECK_MS = 5000, /* for a device to show again what was wrong with it before a restart */
    EXCUSE_MS = 8000,  /* longer than protection takes to trust a sensor again */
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

void herald_init(struct herald *herald, const struct conditions *told, int64_t now_ms)
{
    *herald = (struct herald){.told = *told, .excused_until_ms = now_ms};
    for (int i = 0; i < CONDITION_COUNT; i++)
        herald->spells[i] = (struct spell){now_ms + RECHECK_MS, now_ms - RELAPSE_WITHIN_MS, FIRST_CALM_MS};
}

/* Returns whether the condition has started or ended. */
static bool follow(struct spell *spell, char told[EVENT_DETAIL_SIZE], const char *cause, int64_t now_ms)
{
    bool stood = *told;
    if (*cause) {
        bool relapses = now_ms - spell->ended_ms < RELAPSE_WITHIN_MS;
        if (!stood)
            spell->calm_ms = relapses ? time_earlier(2 * spell->calm_ms, LONGEST_CALM_MS) : FIRST_CALM_MS;
        spell->seen_ms = now_ms;
        string_copy(told, EVENT_DETAIL_SIZE, cause);
        return !stood;
    }
    if (!stood || now_ms - spell->seen_ms < spell->calm_ms)
        return false;
    spell->ended_ms = now_ms;
    *told = '\0';
    return true;
}

int herald_step(struct herald *herald, const struct conditions *now, int64_t now_ms, struct report_event *events,
                int max)
{
    int count = 0;
    for (int i = 0; i < CONDITION_COUNT && count < max; i++) {
        char *told = herald->told.causes[i];
        if (!follow(&herald->spells[i], told, now->causes[i], now_ms))
            continue;
        events[count] = (struct report_event){.event = {(enum event_kind)(CONDITION_FIRST + i), !*told, NO_BANK, NAN}};
        STRING_COPY(events[count].detail, told);
        count++;
    }
    for (int i = 0; i < SENSOR_FAULT_COUNT && count < max; i++) {
        uint64_t bit = UINT64_C(1) << (EVENT_VOLTAGE_SENSOR_FAULT + i);
        if (herald->withheld & bit && now_ms >= herald->excused_until_ms) {
            events[count++] = (struct report_event){.event = herald->sensor_faults[i]};
            herald->withheld &= ~bit;
        }
    }
    return count;
}

void herald_excuse(struct herald *herald, int64_t now_ms)
{
    herald->excused_until_ms = now_ms + EXCUSE_MS;
}

bool herald_withholds(struct herald *herald, const struct event *event, int64_t now_ms)
{
    if (event->kind < EVENT_VOLTAGE_SENSOR_FAULT || event->kind > EVENT_TEMPERATURE_SENSOR_FAULT)
        return false;
    uint64_t bit = UINT64_C(1) << event->kind;
    bool withholds = event->cleared ? (herald->withheld & bit) != 0 : now_ms < herald->excused_until_ms;
    herald->withheld = withholds && !event->cleared ? herald->withheld | bit : herald->withheld & ~bit;
    herald->sensor_faults[event->kind - EVENT_VOLTAGE_SENSOR_FAULT] = *event;
    return withholds;
}
