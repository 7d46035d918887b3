/* Device faults, debounced into one event when each starts and one when it clears. */
#pragma once

#include "common/wire/report.h"

#define CONDITION_FIRST EVENT_BOARD_FAULT
#define CONDITION_LAST EVENT_SWITCH_FAULT

enum {
    CONDITION_COUNT = CONDITION_LAST - CONDITION_FIRST + 1,
    SENSOR_FAULT_COUNT = EVENT_TEMPERATURE_SENSOR_FAULT - EVENT_VOLTAGE_SENSOR_FAULT + 1,
};

/* By event kind, from CONDITION_FIRST. Empty for a condition that is not active. */
struct conditions {
    char causes[CONDITION_COUNT][EVENT_DETAIL_SIZE];
};

/* The first cause given for a kind is kept. */
void conditions_set(struct conditions *conditions, enum event_kind kind, const char *format, ...) PRINTF_LIKE(3, 4);

/* NULL if it is not active. */
const char *conditions_cause(const struct conditions *conditions, enum event_kind kind);

struct condition_tracker {
    struct conditions reported;
    struct debounce {
        int64_t seen_ms, ended_ms, clear_delay_ms;
    } debounces[CONDITION_COUNT];

    int64_t suppress_until_ms;
    uint64_t suppressed; /* a bit for each kind */
    struct event sensor_faults[SENSOR_FAULT_COUNT];
};

/* `reported` holds the conditions that were active when the agent last stopped. */
void condition_tracker_init(struct condition_tracker *tracker, const struct conditions *reported, int64_t now_ms);

/* Writes up to `max` events, and returns how many. A condition starts at once but clears only after a delay, which
 * doubles each time that it recurs, so that a loose plug does not flap. */
int condition_tracker_step(struct condition_tracker *tracker, const struct conditions *now, int64_t now_ms,
                           struct report_event *events, int max);

/* Notes that a failed device explains the readings that are missing now. */
void condition_tracker_note_device_fault(struct condition_tracker *tracker, int64_t now_ms);

/* Whether to suppress an event from protection: an unplugged board is one fault, not four. A sensor fault that outlasts
 * the device's fault is emitted later, by condition_tracker_step. */
bool condition_tracker_suppresses(struct condition_tracker *tracker, const struct event *event, int64_t now_ms);
