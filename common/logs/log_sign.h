/* A log's sign convention for current: from its state column, its maker, or how the voltage responds to current. */
#pragma once

#include "common/logs/log_table.h"

/* Starts zeroed. */
struct log_sign_evidence {
    double positive_a[LOG_DISCHARGING + 1], negative_a[LOG_DISCHARGING + 1]; /* sums of sizes, by state */
    bool has_last;
    double last_a, last_v, max_a;

    /* Over the rows where current jumps. Discharge pulls voltage down at once, whatever the chemistry. */
    size_t jumps;
    double jump_av, jump_aa, jump_vv, max_jump_a;
    double drift_v; /* over the other rows: how far voltage moved the way of the current's sign */
};

void log_sign_observe(struct log_sign_evidence *evidence, double current_a, double voltage_v, enum log_state state);

struct log_sign_rule {
    double factor;    /* makes the log's current positive on discharge */
    bool uses_state;  /* a state of charge or discharge overrules the factor */
    bool is_unsigned; /* any other state keeps the direction of the last that had one */
    enum log_state last_state;
};

/* Prints what it chose and why. Fails if there is no evidence. */
MUST_CHECK bool log_sign_decide(const struct log_sign_evidence *evidence, struct log_table *table,
                                struct log_sign_rule *rule, struct error *err);

double log_sign_apply(struct log_sign_rule *rule, double current_a, enum log_state state);
