#include "agent/core/charge_sequence.h"

#include <math.h>

#include "common/base/language.h"

/* Voltages are a bank's, rates are C-rates, and a share is of the type's bank_max_v. */
static const struct charge_profile {
    float dead_v;      /* below this it is refused: a lithium cell may have grown copper shunts */
    float precharge_v; /* below this it is charged gently */
    float precharge_h;
    float sulphated_v; /* a battery that rests below this and yet takes no current is sulphated; 0 if it cannot be */
    float end_rate;
    float float_share; /* 0 to stop instead */
    float restart_share;
    float v_per_c; /* the ceiling falls by this above 25 °C */
} profiles[CHEMISTRY_COUNT] = {
    [CHEMISTRY_NMC] = {1.5f, 3.0f, 1, 0, 0.05f, 0, 0.975f, 0},
    [CHEMISTRY_NCA] = {1.5f, 3.0f, 1, 0, 0.05f, 0, 0.975f, 0},
    [CHEMISTRY_LFP] = {1.2f, 2.6f, 1, 0, 0.05f, 0, 0.905f, 0},
    [CHEMISTRY_LEAD_ACID] = {6.0f, 11.5f, 3, 12.3f, 0.02f, 0.945f, 0.87f, 0.024f},
};

/* Each level's pulses go on until they reach the voltage ceiling. Shares of the maximum current. */
static const float pulse_levels[] = {1, 0.7f, 0.5f, 0.35f, 0.25f};

enum {
    CHECK_S = 5,
    PULSE_ON_S = 9,
    PULSE_PERIOD_S = 10,
    SULPHATION_SHOWS_S = 120, /* a healthy, part-empty battery is nowhere near the ceiling this soon */
    RECOVERY_MAX_S = 8 * 3600,
    HOUR_S = 3600,
};

#define ABSENT_SHARE 0.05f
#define FOREIGN_SHARE 1.05f
#define CEILING_SHARE 0.9985f /* leaves room for a sensor's error */
#define NEAR_CEILING_SHARE 0.999f
#define PRECHARGE_RATE 0.1f
#define RECOVERED_SHARE 0.9f
#define ROOM_C 25.0f
#define PAUSE_BELOW_MAX_C 2.0f
#define RESUME_BELOW_MAX_C 5.0f
#define MEAN_LAG_S 10.0f
#define STAGE_ENDS_AFTER_S 1.0f

/* The inputs of one step. */
struct step_context {
    const struct battery_type *type;
    const struct charge_profile *profile;
    const struct charge_view *view;
    enum charge_stage bulk; /* constant current or pulses */
    float capacity_ah;
    float ceiling_v;
};

/* Emits the event of a stage that has one, when the stage begins or ends. */
static void emit(enum charge_stage stage, bool cleared, const struct charge_sequence *sequence, int bank,
                 struct event_list *events)
{
    if (stage == CHARGE_REFUSED)
        event_list_add(events, (struct event){EVENT_CHARGE_REFUSED, cleared, bank, sequence->rest_v});
    if (stage == CHARGE_RECOVERY)
        event_list_add(events, (struct event){EVENT_SULPHATION, cleared, bank, sequence->rest_v});
    if (stage == CHARGE_FAULT)
        event_list_add(events, (struct event){EVENT_CHARGER_FAULT, cleared, bank, NAN});
    if (stage == CHARGE_TIMED_OUT)
        event_list_add(events,
                       (struct event){EVENT_CHARGE_TIMED_OUT, cleared, bank, (float)sequence->total_s / HOUR_S});
}

void charge_sequence_list_active(const struct charge_sequence *sequence, int first_bank, struct event_list *active)
{
    emit(sequence->stage, false, sequence, first_bank, active);
}

static void enter(struct charge_sequence *sequence, enum charge_stage stage, int bank, struct event_list *events)
{
    emit(sequence->stage, true, sequence, bank, events);
    emit(stage, false, sequence, bank, events);
    if (stage == CHARGE_CHECK || sequence->stage == CHARGE_RECOVERY)
        sequence->total_s = 0;
    if (sequence->stage == CHARGE_RECOVERY)
        sequence->recovered = true;
    if (stage == CHARGE_CHECK) {
        sequence->recovered = false;
        sequence->pulse_level = 0;
    }
    sequence->stage = stage;
    sequence->stage_s = 0;
    sequence->ready_s = 0;
}

static bool at_ceiling(const struct step_context *now)
{
    return now->view->bank_v >= NEAR_CEILING_SHARE * now->ceiling_v - now->view->resolution_v;
}

static enum charge_stage after_check(const struct step_context *now)
{
    if (now->view->lowest_v < now->profile->dead_v || now->view->bank_v > FOREIGN_SHARE * now->type->limits.bank_max_v)
        return CHARGE_REFUSED;
    return now->view->lowest_v < now->profile->precharge_v ? CHARGE_PRECHARGE : now->bulk;
}

static enum charge_stage after_ceiling(const struct charge_sequence *sequence, const struct step_context *now)
{
    bool sulphated = sequence->rest_v < now->profile->sulphated_v && sequence->total_s < SULPHATION_SHOWS_S;
    return sulphated && !sequence->recovered ? CHARGE_RECOVERY : CHARGE_CONSTANT_VOLTAGE;
}

static enum charge_stage after_constant_voltage(const struct charge_sequence *sequence, const struct step_context *now,
                                                bool overdue)
{
    if (sequence->mean_a >= now->profile->end_rate * now->capacity_ah || !at_ceiling(now))
        return overdue ? CHARGE_TIMED_OUT : CHARGE_CONSTANT_VOLTAGE;
    /* On a flat OCV curve, imbalance shows only near full charge, so the voltage is held while they balance. */
    if (now->view->balancing && !overdue)
        return CHARGE_CONSTANT_VOLTAGE;
    return now->profile->float_share > 0 ? CHARGE_FLOAT : CHARGE_DONE;
}

/* The stage that the battery's state calls for. */
static enum charge_stage stage_due(const struct charge_sequence *sequence, const struct step_context *now)
{
    const struct charge_profile *profile = now->profile;
    bool overdue = (float)sequence->total_s > now->type->limits.max_charge_h * HOUR_S;
    switch (sequence->stage) {
    case CHARGE_OFF:
        return CHARGE_CHECK;
    case CHARGE_CHECK:
        return sequence->stage_s >= CHECK_S ? after_check(now) : CHARGE_CHECK;
    case CHARGE_PRECHARGE:
        if (now->view->lowest_v >= profile->precharge_v)
            return now->bulk;
        return (float)sequence->stage_s > profile->precharge_h * HOUR_S ? CHARGE_TIMED_OUT : CHARGE_PRECHARGE;
    case CHARGE_RECOVERY:
        /* Sulphate dissolves at the ceiling, however little flows. It has gone when the full current is taken. */
        if (sequence->mean_a > RECOVERED_SHARE * now->type->limits.max_charge_a && !at_ceiling(now))
            return now->bulk;
        return sequence->stage_s > RECOVERY_MAX_S ? CHARGE_CONSTANT_VOLTAGE : CHARGE_RECOVERY;
    case CHARGE_CONSTANT_CURRENT:
    case CHARGE_PULSES:
        if (overdue)
            return CHARGE_TIMED_OUT;
        return at_ceiling(now) ? after_ceiling(sequence, now) : sequence->stage;
    case CHARGE_CONSTANT_VOLTAGE:
        return after_constant_voltage(sequence, now, overdue);
    case CHARGE_FLOAT:
    case CHARGE_DONE:
        return now->view->bank_v < profile->restart_share * now->type->limits.bank_max_v ? CHARGE_CHECK
                                                                                         : sequence->stage;
    default:
        return sequence->stage;
    }
}

static void advance(struct charge_sequence *sequence, const struct step_context *now, float dt_s,
                    struct event_list *events)
{
    sequence->mean_a += (now->view->charge_a - sequence->mean_a) * fminf(dt_s / MEAN_LAG_S, 1);
    sequence->second_s += fminf(dt_s, HOUR_S);
    float whole_s = floorf(sequence->second_s);
    sequence->second_s -= whole_s;
    if (sequence->total_s < INT32_MAX / 2) {
        sequence->stage_s += (int32_t)whole_s;
        sequence->total_s += (int32_t)whole_s;
    }
    if (sequence->stage == CHARGE_CHECK)
        sequence->rest_v = now->view->lowest_v;

    enum charge_stage due = stage_due(sequence, now);
    sequence->ready_s = due == sequence->stage ? fmaxf(0, sequence->ready_s - dt_s) : sequence->ready_s + dt_s;
    if (sequence->ready_s < STAGE_ENDS_AFTER_S)
        return;
    if (sequence->stage == CHARGE_PULSES && due == CHARGE_CONSTANT_VOLTAGE &&
        sequence->pulse_level + 1 < (int)COUNT_OF(pulse_levels)) {
        sequence->pulse_level++;
        sequence->ready_s = 0;
        return;
    }
    enter(sequence, due, now->view->first_bank, events);
}

static struct charge_demand demand_of(const struct charge_sequence *sequence, const struct step_context *now)
{
    struct charge_demand demand = {sequence->stage, now->type->limits.max_charge_a, now->ceiling_v};
    switch (sequence->stage) {
    case CHARGE_PRECHARGE:
        demand.current_a = fminf(demand.current_a, PRECHARGE_RATE * now->capacity_ah);
        break;
    case CHARGE_PULSES:
        demand.current_a *= sequence->stage_s % PULSE_PERIOD_S < PULSE_ON_S ? pulse_levels[sequence->pulse_level] : 0;
        break;
    case CHARGE_FLOAT:
        demand.bank_v *= now->profile->float_share;
        break;
    case CHARGE_RECOVERY:
    case CHARGE_CONSTANT_CURRENT:
    case CHARGE_CONSTANT_VOLTAGE:
        break;
    default:
        demand.current_a = 0;
    }
    demand.current_a = fminf(demand.current_a, now->view->max_a);
    return demand;
}

static bool must_pause(struct charge_sequence *sequence, const struct protection_limits *limits,
                       const struct charge_view *view)
{
    float margin_c = sequence->too_hot ? RESUME_BELOW_MAX_C : PAUSE_BELOW_MAX_C;
    sequence->too_hot = view->temp_c >= limits->max_temp_c - margin_c;
    bool gives_current = sequence->stage >= CHARGE_PRECHARGE && sequence->stage <= CHARGE_FLOAT;
    return !isfinite(view->bank_v) || !isfinite(view->charge_a) ||
           (gives_current && (sequence->too_hot || view->temp_c < limits->min_charge_temp_c || view->max_a <= 0));
}

struct charge_demand charge_sequence_step(struct charge_sequence *sequence, const struct battery_type *type,
                                          bool pulsed, const struct charge_view *view, float dt_s,
                                          struct event_list *events)
{
    if (!view->powered || fabsf(view->bank_v) < ABSENT_SHARE * type->limits.bank_max_v) {
        enter(sequence, CHARGE_OFF, view->first_bank, events);
        return (struct charge_demand){.stage = CHARGE_OFF};
    }
    if (view->current_runaway)
        enter(sequence, CHARGE_FAULT, view->first_bank, events);
    if (must_pause(sequence, &type->limits, view))
        return (struct charge_demand){.stage = CHARGE_PAUSED};

    const struct charge_profile *profile = &profiles[type->cell.chemistry];
    struct step_context now = {
        .type = type,
        .profile = profile,
        .view = view,
        .bulk = pulsed ? CHARGE_PULSES : CHARGE_CONSTANT_CURRENT,
        .capacity_ah = battery_type_capacity_ah(type),
        .ceiling_v = CEILING_SHARE * type->limits.bank_max_v - profile->v_per_c * fmaxf(view->temp_c - ROOM_C, 0),
    };
    advance(sequence, &now, dt_s, events);
    return demand_of(sequence, &now);
}
