/* Decides from the sensors alone whether the pack may charge and discharge, and how hard. The rules are in rules.c. */
#pragma once

#include "agent/core/rules.h"
#include "agent/core/sensors.h"

struct protection_input {
    const struct pack_reading *reading; /* raw: any value may be NAN or nonsense */
    float soc_pct;                      /* or NAN. It can warn and lower a current, but never block or release. */
    bool charger_present;
    bool reset; /* an operator or installer asks to release the over-current latch; one step is enough */
    bool banks_come_and_go;
};

struct protection_verdict {
    struct pack_reading reading; /* screened */
    struct event_list events;    /* raised or cleared in this step */

    /* Blocked apart, so that an empty pack can still charge and a full one can still be ridden. */
    bool charge_allowed, discharge_allowed;

    /* These ramp down before anything trips. Never negative, and 0 when blocked. */
    float discharge_limit_a, regen_limit_a, charge_limit_a;
    float power_share; /* 1 in full health. Temperature and charge lower it; sag, which comes and goes, does not. */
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

bool protection_is_active(const struct protection *protection, enum event_kind kind);

/* Over-temperature, or one of the early warnings of heat. */
bool protection_sees_heat(const struct protection *protection);

/* The conditions that stand, each with its bank and no value. */
void protection_list_active(const struct protection *protection, struct event_list *standing);

/* Makes a rule active without an event: for a condition, such as the latch, that stood when the power went. It is
 * released, with its event, in the usual way. A kind that has no rule is ignored. */
void protection_restore(struct protection *protection, enum event_kind kind, int bank);
