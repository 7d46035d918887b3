/* The events that a vehicle reports. The numbers go on the wire and the names into the API: neither ever changes. */
#pragma once

#include <stdbool.h>

enum event_kind {
    EVENT_OVER_VOLTAGE = 1,
    EVENT_UNDER_VOLTAGE = 2,
    EVENT_OVER_TEMPERATURE = 3,
    EVENT_OVER_CURRENT = 4,
    EVENT_VOLTAGE_JUMP = 5,
    EVENT_UNDER_TEMPERATURE = 6,
    EVENT_TOO_COLD_TO_CHARGE = 7,
    EVENT_CHARGED_WHILE_COLD = 8,
    EVENT_LOW_CHARGE = 9,
    EVENT_FULL = 10,
    EVENT_REGEN_LIMITED = 11,
    EVENT_IMBALANCE = 12,
    EVENT_VOLTAGE_SENSOR_FAULT = 13,
    EVENT_CURRENT_SENSOR_FAULT = 14,
    EVENT_TEMPERATURE_SENSOR_FAULT = 15,
    /* Early warnings of a fire */
    EVENT_TEMPERATURE_RISING = 16,
    EVENT_HOT_BANK = 17,
    EVENT_WARMING_AT_REST = 18,
    EVENT_DRAINING_AT_REST = 19,
    /* The charger's; the bank is the first of the channel's */
    EVENT_CHARGE_REFUSED = 20,
    EVENT_CHARGE_TIMED_OUT = 21,
    EVENT_SULPHATION = 22,
    EVENT_CHARGER_FAULT = 23,
    /* Further early warnings */
    EVENT_VOLTAGE_COLLAPSE = 24,
    EVENT_SUSPECT_BANK = 25,
    /* From the battery's own percentage */
    EVENT_LOSING_CHARGE = 26,
    EVENT_CHARGE_DISAGREES = 27,
    /* 28 to 39: the pack and its protection */

    EVENT_REPORTS_DROPPED = 40,
    EVENT_STORAGE_FAULT = 41,
    EVENT_PACK_SWAPPED = 42,
    /* A device is silent, noisy, unplugged or of the wrong kind; the detail says which */
    EVENT_BOARD_FAULT = 43,
    EVENT_CONTROLLER_FAULT = 44,
    EVENT_POSITION_FAULT = 45,
    EVENT_INPUT_FAULT = 46,
    EVENT_OUTPUT_FAULT = 47,
    /* A device answers, and reports a fault */
    EVENT_BOARD_ALARM = 48,
    EVENT_CONTROLLER_ALARM = 49,
    EVENT_CURRENT_SIGN_FAULT = 50,
    EVENT_SWITCH_FAULT = 51,
    /* 52 to 59: the agent and its devices */

    EVENT_MODEL_IN_SHADOW = 60,
    EVENT_MODEL_INSTALLED = 61,
    EVENT_MODEL_REFUSED = 62,
    EVENT_MODEL_REVERTED = 63,
    EVENT_MODEL_REPEATED = 64,
    EVENT_MODEL_LOST = 65,
    EVENT_MODEL_RESTORED = 66,
    /* 67 to 79: model updates */

    EVENT_CERTIFICATE_RENEWED = 80,
    EVENT_RENEWAL_FAILED = 81,
    /* 82 to 89: certificates */
};

enum severity {
    SEVERITY_INFO,
    SEVERITY_WARNING,
    SEVERITY_CRITICAL,
    SEVERITY_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const severity_names[SEVERITY_COUNT + 1];

struct event_type {
    enum event_kind kind;
    enum severity severity; /* above info it is an alarm: sent at once, and never dropped from a full spool */
    const char *name;
    const char *unit; /* of the event's value */
};

/* Ends with an empty row. The names are in common/wire/event_types.c, as the pure code has no use for them. */
extern const struct event_type event_types[];

/* Never NULL: a kind from a later release is an "unknown" warning. */
const struct event_type *event_type_of(enum event_kind kind);

enum {
    NO_BANK = -1
};

struct event {
    enum event_kind kind;
    bool cleared; /* the condition has ended */
    int bank;     /* from 0, or NO_BANK */
    float value;  /* what was measured, or NAN */
};

bool event_is_alarm(const struct event *event);
