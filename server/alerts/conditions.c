#include "server/alerts/conditions.h"

#include "common/base/clock.h"
#include "common/monitor/activity.h"
#include "server/alerts/thresholds.h"

#include <math.h>
#include <string.h>

enum {
    FIRST_VEHICLE_KIND = EVENT_REPORTS_DROPPED, /* those below are the pack's */
    FIRST_UPDATE_KIND = EVENT_MODEL_IN_SHADOW,
    LAST_UPDATE_KIND = 79,
};

/* One report being read. */
struct report_context {
    const struct conditions *conditions;
    const struct received_report *received;
    bool backlog;
};

static bool may_mean_fire(enum event_kind kind)
{
    return kind == EVENT_OVER_TEMPERATURE || kind == EVENT_VOLTAGE_COLLAPSE ||
           (kind >= EVENT_TEMPERATURE_RISING && kind <= EVENT_DRAINING_AT_REST);
}

static struct alert_transition transition_of(const struct report_context *context, const struct event *event,
                                             int64_t time_ms)
{
    static const struct event_type warm = {.name = ALERT_HIGH_TEMPERATURE, .severity = SEVERITY_WARNING, .unit = "°C"};
    const struct event_type *type = (int)event->kind == CONDITION_WARM ? &warm : event_type_of(event->kind);
    const struct received_report *received = context->received;
    return (struct alert_transition){
        .subject = received->vehicle_id,
        .kind = type->name,
        .vehicle_id = received->vehicle_id,
        .pack_id = received->report.pack_id,
        .severity = type->severity,
        .bank = event->bank,
        .value = event->value,
        .unit = type->unit,
        .is_active = !event->cleared,
        .time_ms = time_earlier(time_ms, received->arrival_ms),
        .close_after_s = context->conditions->settings->alert_close_after_s,
        .late = context->backlog || received->arrival_ms - time_ms > ALERT_LATE_AFTER_S * MS_PER_SECOND,
        .thermal = may_mean_fire(event->kind),
        .backlog = context->backlog,
    };
}

static void emit(const struct report_context *context, const struct alert_transition *transition)
{
    if (transition->severity > SEVERITY_INFO)
        alert_transition_add(context->conditions->transitions, transition);
}

static void set_bit(uint64_t *set, int kind, bool is_active)
{
    *set = is_active ? *set | CONDITION_BIT(kind) : *set & ~CONDITION_BIT(kind);
}

/* Any failure opens the one alert, and a model that is then installed ends it. */
static void emit_update(const struct report_context *context, const struct report_event *reported)
{
    bool failed = event_is_alarm(&reported->event) && !reported->event.cleared;
    if (!failed && reported->event.kind != EVENT_MODEL_INSTALLED)
        return;
    struct alert_transition transition = transition_of(context, &reported->event, reported->time_ms);
    transition.kind = ALERT_UPDATE_FAILED;
    transition.severity = SEVERITY_WARNING;
    transition.is_active = failed;
    transition.value = NAN;
    transition.unit = "";
    transition.detail = *reported->detail ? reported->detail : event_type_of(reported->event.kind)->name;
    emit(context, &transition);
}

/* Leaves out the kinds in `ignored`. Returns what is active after the events. */
static uint64_t emit_events(const struct report_context *context, uint64_t active, uint64_t ignored)
{
    const struct report *report = &context->received->report;
    for (const struct report_event *reported = report->events; reported < report->events + report->event_count;
         reported++) {
        int kind = (int)reported->event.kind;
        if (kind >= FIRST_UPDATE_KIND && kind <= LAST_UPDATE_KIND)
            emit_update(context, reported);
        if (kind < 0 || kind >= FIRST_UPDATE_KIND || ignored & CONDITION_BIT(kind))
            continue;
        struct alert_transition transition = transition_of(context, &reported->event, reported->time_ms);
        transition.detail = *reported->detail ? reported->detail : NULL;
        emit(context, &transition);
        set_bit(&active, kind, transition.is_active);
    }
    return active;
}

/* For changes that no event reported, as when a report was dropped or is still to come. */
static void emit_difference(const struct report_context *context, uint64_t before, uint64_t after, int64_t time_ms)
{
    for (int kind = 0; before != after && kind < FIRST_UPDATE_KIND; kind++) {
        if (!((before ^ after) & CONDITION_BIT(kind)))
            continue;
        const struct event event = {(enum event_kind)kind, !(after & CONDITION_BIT(kind)), NO_BANK, NAN};
        struct alert_transition transition = transition_of(context, &event, time_ms);
        transition.inferred = true;
        emit(context, &transition);
    }
}

/* A critical condition opens its alert at once, and any other only if it lasts. A box may yet send earlier samples that
 * show the same. */
static uint64_t emit_verdicts(const struct report_context *context, uint64_t active, const struct verdicts *verdicts)
{
    const struct event_list *changes = &verdicts->changes;
    for (const struct event *event = changes->items; event < changes->items + changes->count; event++) {
        struct alert_transition transition = transition_of(context, event, report_current_at_ms(context->received));
        if (transition.severity < SEVERITY_CRITICAL && context->backlog)
            continue;
        if (transition.severity < SEVERITY_CRITICAL)
            transition.open_after_s = context->conditions->settings->alert_open_after_s;
        transition.inferred = !context->backlog && context->received->report.origin != ORIGIN_AGENT;
        emit(context, &transition);
        set_bit(&active, (int)event->kind, transition.is_active);
    }
    return active;
}

static uint64_t leave_pack(const struct report_context *context, uint64_t active)
{
    const struct report *report = &context->received->report;
    const char *pack_id = context->conditions->pack_id;
    if (!*pack_id || strcmp(pack_id, report->pack_id) == 0)
        return active;
    uint64_t kept = active & ~(CONDITION_BIT(FIRST_VEHICLE_KIND) - 1);
    emit_difference(context, active, kept, report->samples[0].time_ms);
    return kept;
}

static bool is_ridden(const struct report *report)
{
    if (report->situation == SITUATION_UNKNOWN)
        return is_moving(report_last_sample(report)->reading.speed_kmh);
    return report->situation >= SITUATION_CONGESTED;
}

void conditions_advance(struct conditions *conditions, const struct received_report *received)
{
    const struct report_context context = {conditions, received, .backlog = false};
    const struct report *report = &received->report;
    uint64_t active = leave_pack(&context, conditions->active);

    struct verdicts verdicts;
    thresholds_judge(conditions->settings, conditions->type, report, active, &verdicts);
    active = emit_verdicts(&context, active, &verdicts);
    active = emit_events(&context, active, verdicts.judged);

    bool immobile = active & CONDITION_BIT(EVENT_UNDER_VOLTAGE);
    if (report->control.flags & CONTROL_KNOWN) {
        uint64_t its_own = (CONDITION_BIT(FIRST_UPDATE_KIND) - 1) & ~verdicts.judged;
        uint64_t reconciled = (active & ~its_own) | (report->control.conditions & its_own);
        emit_difference(&context, active, reconciled, report_current_at_ms(received));
        active = reconciled;
        immobile = !(report->control.flags & CONTROL_DISCHARGE_ALLOWED);
    }
    set_bit(&active, CONDITION_IMMOBILE, immobile);
    set_bit(&active, CONDITION_RIDDEN, is_ridden(report));
    conditions->active = active;
    conditions->pack_id = report->pack_id;
}

void conditions_add_backlog(const struct conditions *conditions, const struct received_report *received)
{
    const struct report_context context = {conditions, received, .backlog = true};
    struct verdicts verdicts;
    thresholds_judge(conditions->settings, conditions->type, &received->report, 0, &verdicts);
    emit_verdicts(&context, 0, &verdicts);
    emit_events(&context, 0, 0);
}

void conditions_advance_live(struct conditions *conditions, const struct received_report *received, bool judging_rides)
{
    const struct report_context context = {conditions, received, .backlog = false};
    struct verdicts found, dangers = {0};
    thresholds_judge(conditions->settings, conditions->type, &received->report, conditions->active, &found);
    for (const struct event *event = found.changes.items; event < found.changes.items + found.changes.count; event++) {
        if (!event->cleared && (int)event->kind < CONDITION_WARM &&
            event_type_of(event->kind)->severity == SEVERITY_CRITICAL)
            event_list_add(&dangers.changes, *event);
    }
    conditions->active = emit_verdicts(&context, conditions->active, &dangers);
    if (is_ridden(&received->report) || !judging_rides)
        set_bit(&conditions->active, CONDITION_RIDDEN, is_ridden(&received->report));
}
