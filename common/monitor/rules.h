/* The table of protection rules, and the loop that judges them with debounce and hysteresis. */
#pragma once

#include <stdint.h>

#include "common/battery/event.h"
#include "common/monitor/trends.h"

/* What the rules look at, worked out once a step. */
enum measure {
    MEASURE_HIGHEST_V,
    MEASURE_LOWEST_V,
    MEASURE_HOTTEST_C,
    MEASURE_COLDEST_C,
    MEASURE_COLDEST_CHARGING_C, /* infinite unless charging */
    MEASURE_CURRENT_A,          /* either way */
    MEASURE_CHARGE_PCT,
    MEASURE_TOPPED_V, /* the highest bank, once the current has died down */
    MEASURE_MOVING_V, /* the highest bank, while the vehicle moves */
    MEASURE_CHANGE_V_PER_S,
    MEASURE_RISE_C_PER_S,
    MEASURE_ABOVE_OTHERS_C,
    MEASURE_REST_RISE_C,
    MEASURE_REST_DRAIN_V,
    MEASURE_COLLAPSE_V,
    MEASURE_DRIFT_V,
    MEASURE_PARKED_LOSS_PCT,
    MEASURE_DISAGREEMENT_PCT,
    MEASURE_IMBALANCE_V,
    MEASURE_FAILED_VOLTAGES, /* 1 or 0, like the next two. Keep these last: their events have no value. */
    MEASURE_FAILED_CURRENT,
    MEASURE_FAILED_TEMPS,
    MEASURE_COUNT,
};

enum {
    BLOCK_CHARGE = 1,
    BLOCK_DISCHARGE = 2,
    BLOCK_BOTH = BLOCK_CHARGE | BLOCK_DISCHARGE,
};

/* What a rule may need, beside a safe measure, before it releases. */
enum {
    GIVEN_RESET = 1,     /* someone has reset the latch, or plugged in a charger */
    GIVEN_NOT_EMPTY = 2, /* the pack has been charged a little, or rests well above empty */
    GIVEN_VOLTAGES = 4,  /* the banks that tripped can still be read, and so can the pack */
    GIVEN_TEMPS = 8,
    GIVEN_OFF_THE_TOP = 16, /* the voltage has fallen further than a full pack's does by resting */
    GIVEN_LEVEL_BANKS = 32, /* no bank is far below the others */
};

/* A fall of this share of `bank_max_v` is a collapse: 0.21 V in a 4.2 V bank. */
#define COLLAPSE_SHARE 0.05f

/* A bank that sits this share of `bank_max_v` below the median is suspect: 15 mV in a 4.2 V bank. */
#define SUSPECT_SHARE 0.0036f

enum {
    RULE_COUNT = 23,
    EVENTS_MAX = 32, /* in one step: every rule's, and the charger's */
};

struct event_list {
    int count;
    struct event items[EVENTS_MAX];
};

void event_list_add(struct event_list *events, struct event event);

struct rule_state {
    bool active;
    float timer_s; /* towards tripping; once active, towards release */
    int bank;
};

/* Steps every rule and adds an event for each that trips or releases. A measure that is NAN does neither. Returns the
 * BLOCK_ flags of those that are active. */
unsigned rules_judge(struct rule_state states[RULE_COUNT], const struct protection_limits *limits,
                     const struct finding measures[MEASURE_COUNT], unsigned given, float dt_s, bool is_gap,
                     struct event_list *events);

/* For protection_judge_alone: only the rules whose measure one reading can show, with no timers. */
uint64_t rules_judge_alone(const struct protection_limits *limits, const struct finding measures[MEASURE_COUNT],
                           uint64_t active, struct event_list *changes);

/* The place in `states` of the rule that raises `kind`, or -1. */
int rules_find(enum event_kind kind);
