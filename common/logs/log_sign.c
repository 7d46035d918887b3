#include "common/logs/log_sign.h"

#include <math.h>
#include <string.h>

#define JUMP_SHARE 0.05  /* of the current: a smaller change is noise */
#define STRAY_SHARE 0.02 /* of a sum of currents: less may have the wrong sign through offset or lag */

void log_sign_observe(struct log_sign_evidence *evidence, double current_a, double voltage_v, enum log_state state)
{
    if (isnan(current_a))
        return;
    (current_a > 0 ? evidence->positive_a : evidence->negative_a)[state] += fabs(current_a);
    evidence->max_a = fmax(evidence->max_a, fabs(current_a));
    if (isnan(voltage_v))
        return;
    double change_a = current_a - evidence->last_a, change_v = voltage_v - evidence->last_v;
    if (evidence->has_last && fabs(change_a) > JUMP_SHARE * fmax(fabs(current_a), fabs(evidence->last_a))) {
        evidence->jumps++;
        evidence->jump_av += change_a * change_v;
        evidence->jump_aa += change_a * change_a;
        evidence->jump_vv += change_v * change_v;
        evidence->max_jump_a = fmax(evidence->max_jump_a, fabs(change_a));
    } else if (evidence->has_last && current_a != 0) {
        evidence->drift_v += current_a > 0 ? change_v : -change_v;
    }
    evidence->has_last = true;
    evidence->last_a = current_a;
    evidence->last_v = voltage_v;
}

/* Near 1 if voltage falls as current rises, and near -1 if it rises. */
static double agreement(const struct log_sign_evidence *evidence)
{
    double scale = sqrt(evidence->jump_aa * evidence->jump_vv);
    return scale > 0 ? -evidence->jump_av / scale : 0;
}

/* The factor that voltage points to, or 0. */
static double likely_factor(const struct log_sign_evidence *evidence)
{
    double match = agreement(evidence);
    bool has_true_jumps = evidence->max_jump_a > 0.2 * evidence->max_a && evidence->jump_vv > 0;
    if (has_true_jumps)
        return fabs(match) >= 0.5 || fabs(match) * sqrt((double)evidence->jumps) >= 5 ? copysign(1, match) : 0;
    return fabs(evidence->drift_v) > 1e-3 * fabs(evidence->last_v) ? -copysign(1, evidence->drift_v) : 0;
}

/* Whether the voltage contradicts this factor so clearly that no noise or lag could be the cause. */
static bool is_contradicted(const struct log_sign_evidence *evidence, double factor)
{
    double against = -factor * agreement(evidence);
    return sqrt(evidence->jump_vv) > 0.01 * fabs(evidence->last_v) &&
           ((evidence->jumps >= 4 && against >= 0.9) || (evidence->jumps >= 50 && against >= 0.6));
}

static bool decide_by_state(const struct log_sign_evidence *evidence, struct log_sign_rule *rule)
{
    const double *positive = evidence->positive_a, *negative = evidence->negative_a;
    double discharge = positive[LOG_DISCHARGING] - negative[LOG_DISCHARGING];
    double charge = positive[LOG_CHARGING] - negative[LOG_CHARGING];
    if (discharge == 0 && charge == 0)
        return false;
    double all_positive = positive[LOG_STATE_OTHER] + positive[LOG_CHARGING] + positive[LOG_DISCHARGING];
    double all_negative = negative[LOG_STATE_OTHER] + negative[LOG_CHARGING] + negative[LOG_DISCHARGING];
    rule->is_unsigned = discharge * charge > 0;
    /* With one sign seen so far it may yet prove unsigned, and going by the state is right either way. */
    rule->uses_state =
        rule->is_unsigned || (discharge >= 0 && charge >= 0 && all_negative < STRAY_SHARE * all_positive);
    rule->factor = copysign(1, discharge != 0 ? discharge : -charge);
    return true;
}

static const char *convention(double factor)
{
    return factor > 0 ? "discharge" : "charge";
}

/* Our own column is positive on discharge by definition. Only a state beside a current with no sign overrules that. */
static void decide_for_ours(const struct log_sign_evidence *evidence, const struct log_table *table,
                            struct log_sign_rule *rule)
{
    if (decide_by_state(evidence, rule) && rule->is_unsigned) {
        log_note(table, 0, "the current has no sign, so took its direction from the state");
        return;
    }
    *rule = (struct log_sign_rule){.factor = 1};
    if (is_contradicted(evidence, 1))
        log_note(table, 0,
                 "warning: voltage rises with current, which must be positive on discharge; if this log "
                 "counts the other way, give --sign charge-positive");
}

static double convention_of(const struct log_maker *maker)
{
    return maker->kind == LOG_FROM_CYCLER ? -1 : 1;
}

static bool decide_for_others(const struct log_sign_evidence *evidence, const struct log_table *table,
                              const struct log_column *current, struct log_sign_rule *rule, struct error *err)
{
    const struct log_maker *maker = table->header.maker;
    double maker_factor = convention_of(maker);
    const char *reason = "as the voltage shows";
    if (decide_by_state(evidence, rule)) {
        reason = "as the states show";
    } else if (maker->kind != LOG_FROM_UNKNOWN) {
        rule->factor = is_contradicted(evidence, maker_factor) ? -maker_factor : maker_factor;
        rule->uses_state = maker->kind == LOG_FROM_CYCLER && evidence->max_a == 0;
        reason = rule->factor == maker_factor ? "as its maker does" : "as the voltage shows, against its maker's habit";
    } else if (evidence->max_a == 0) {
        reason = "having seen none flow";
    } else if (likely_factor(evidence) != 0) {
        rule->factor = likely_factor(evidence);
    } else if (strncasecmp(current->name, "current_", strlen("current_")) == 0) {
        reason = "as its name is in our style";
    } else {
        /* A ride can do without its current. */
        rule->factor = NAN;
        return table->options.ride ||
               log_fail(table, table->header_line, err,
                        "nothing shows which way the current counts; give --sign discharge-positive or --sign "
                        "charge-positive, or name a column of states with --column state=NAME");
    }
    if (rule->is_unsigned || (rule->uses_state && rule->factor > 0))
        log_note(table, 0, "the current has no sign, so took its direction from the state; --sign overrides this");
    else
        log_note(table, 0, "took current as positive on %s, %s%s; --sign overrides this", convention(rule->factor),
                 reason, rule->factor < 0 ? ", and reversed it" : "");
    return true;
}

bool log_sign_decide(const struct log_sign_evidence *evidence, struct log_table *table, struct log_sign_rule *rule,
                     struct error *err)
{
    const struct log_maker *maker = table->header.maker;
    enum log_sign given = table->options.sign;
    *rule = (struct log_sign_rule){.factor = given == LOG_CHARGE_POSITIVE ? -1 : 1};
    if (given == LOG_SIGN_BY_STATE) {
        *rule = (struct log_sign_rule){.factor = convention_of(maker), .uses_state = true, .is_unsigned = true};
        return table->indent > 0 || log_header_best(&table->header, LOG_STATE) ||
               log_fail(table, table->header_line, err, "no state column; name it with --column state=NAME");
    }
    const struct log_column *current = log_header_best(&table->header, LOG_CURRENT);
    if (given || !current)
        return true;
    if (maker->kind == LOG_FROM_US) {
        decide_for_ours(evidence, table, rule);
        return true;
    }
    return decide_for_others(evidence, table, current, rule, err);
}

double log_sign_apply(struct log_sign_rule *rule, double current_a, enum log_state state)
{
    if (state != LOG_STATE_OTHER)
        rule->last_state = state;
    else if (rule->is_unsigned)
        state = rule->last_state;
    if (!rule->uses_state || state == LOG_STATE_OTHER)
        return current_a * rule->factor;
    return state == LOG_DISCHARGING ? fabs(current_a) : -fabs(current_a);
}
