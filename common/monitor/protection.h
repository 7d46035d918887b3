/* Decides from the sensors alone whether the pack may charge and discharge. The rules are in rules.c. */
#pragma once

#include "common/monitor/mileage.h"
#include "common/monitor/rules.h"
#include "common/monitor/sensors.h"

struct protection_input {
    const struct pack_reading *reading; /* raw: any value may be NAN or nonsense */
    float soc_pct;                      /* or NAN. It can warn, but never block or release. */
    bool charger_present;
    bool reset; /* an operator or installer asks to release the over-current latch; one step is enough */
    bool banks_come_and_go;
    struct finding drift; /* from bank_drift_lowest */
    struct mileage_findings mileage;
    bool follows_gap; /* the current says nothing of the time before it */
};

/* Of the banks, with voltages inferred where only the pack has a sensor. NAN where nothing is known. */
struct pack_extremes {
    float highest_v, lowest_v;
    float hottest_c, coldest_c;
};

struct protection_verdict {
    struct pack_reading reading; /* screened */
    struct event_list events;    /* raised or cleared in this step */

    /* Blocked apart, so that an empty pack can still charge and a full one can still be ridden. */
    bool charge_allowed, discharge_allowed;

    struct pack_extremes extremes;
};

struct protection {
    struct sensors sensors;
    struct trends trends;
    struct rule_state rules[RULE_COUNT];
    bool seen_voltage;
    bool charger_was_present;
    float reset_left_s; /* a request stays open this long */
    float charging_s;   /* without a break */
    float recharged_ah; /* since the under-voltage trip */
};

void protection_init(struct protection *protection);

/* Judges one reading, made `dt_s` after the last. Any rate will do, from 50 Hz to rows minutes apart. */
void protection_step(struct protection *protection, const struct battery_type *type,
                     const struct protection_input *input, float dt_s, struct protection_verdict *verdict);

/* Judges a reading that comes with no history, as a box's does on arrival, by the rules that need none. Those trip and
 * release at once. `active` has a bit for each kind of event that is active, and so has the result for each kind that
 * was judged. A value that is missing changes nothing. */
uint64_t protection_judge_alone(const struct battery_type *rated, const struct pack_reading *reading, float soc_pct,
                                uint64_t active, struct event_list *changes);

bool protection_is_active(const struct protection *protection, enum event_kind kind);

/* Over-temperature, or one of the early warnings of heat. */
bool protection_sees_heat(const struct protection *protection);

/* The active conditions, each with its bank and no value. */
void protection_list_active(const struct protection *protection, struct event_list *active);

/* Makes a rule active without an event: for a condition, such as the latch, that was active when the power went. It is
 * released, with its event, in the usual way. A kind that has no rule is ignored. */
void protection_restore(struct protection *protection, enum event_kind kind, int bank);
