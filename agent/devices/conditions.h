/* What is wrong with a vehicle's devices, and how that becomes one event when it starts and one when it ends. */
#pragma once

#include "common/wire/report.h"

#define CONDITION_FIRST EVENT_BOARD_FAULT
#define CONDITION_LAST EVENT_SWITCH_FAULT

enum {
    CONDITION_COUNT = CONDITION_LAST - CONDITION_FIRST + 1,
    SENSOR_FAULT_COUNT = EVENT_TEMPERATURE_SENSOR_FAULT - EVENT_VOLTAGE_SENSOR_FAULT + 1,
};

/* By event kind, from CONDITION_FIRST. Empty for a condition that does not stand. */
struct conditions {
    char causes[CONDITION_COUNT][EVENT_DETAIL_SIZE];
};

/* The first cause given for a kind is kept. */
void conditions_set(struct conditions *conditions, enum event_kind kind, const char *format, ...) PRINTF_LIKE(3, 4);

/* NULL if it does not stand. */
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

/* `told` is what stood when the agent last stopped. */
void condition_tracker_init(struct condition_tracker *tracker, const struct conditions *reported, int64_t now_ms);

/* Writes up to `most` events, and returns how many. A condition starts at once but ends only after a calm, which
 * doubles with each relapse, so that a loose plug does not flap. */
int condition_tracker_step(struct condition_tracker *tracker, const struct conditions *now, int64_t now_ms,
                           struct report_event *events, int max);

/* Says that a failed device accounts for missing readings at this moment. */
void condition_tracker_note_device_fault(struct condition_tracker *tracker, int64_t now_ms);

/* Whether protection's event is better left out: an unplugged board is one fault, not four. A sensor fault that
 * outlasts its excuse is told after all, by condition_tracker_step. */
bool condition_tracker_suppresses(struct condition_tracker *tracker, const struct event *event, int64_t now_ms);
