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
struct telling {
    const struct conditions *conditions;
    const struct received_report *received;
    bool backlog;
};

static bool may_mean_fire(enum event_kind kind)
{
    return kind == EVENT_OVER_TEMPERATURE || kind == EVENT_VOLTAGE_COLLAPSE ||
           (kind >= EVENT_TEMPERATURE_RISING && kind <= EVENT_DRAINING_AT_REST);
}

static struct alert_news news_of(const struct telling *telling, const struct event *event, int64_t time_ms)
{
    static const struct event_type warm = {.name = ALERT_HIGH_TEMPERATURE, .severity = SEVERITY_WARNING, .unit = "°C"};
    const struct event_type *type = (int)event->kind == CONDITION_WARM ? &warm : event_type_of(event->kind);
    const struct received_report *received = telling->received;
    return (struct alert_news){
        .subject = received->vehicle_id,
        .kind = type->name,
        .vehicle_id = received->vehicle_id,
        .pack_id = received->report.pack_id,
        .severity = type->severity,
        .bank = event->bank,
        .value = event->value,
        .unit = type->unit,
        .stands = !event->cleared,
        .time_ms = time_earlier(time_ms, received->arrival_ms),
        .close_after_s = telling->conditions->settings->alert_close_after_s,
        .late = telling->backlog || received->arrival_ms - time_ms > ALERT_LATE_AFTER_S * MS_PER_SECOND,
        .thermal = may_mean_fire(event->kind),
        .backlog = telling->backlog,
    };
}

static void tell(const struct telling *telling, const struct alert_news *news)
{
    if (news->severity > SEVERITY_INFO)
        alert_news_add(telling->conditions->news, news);
}

static void set_bit(uint64_t *set, int kind, bool stands)
{
    *set = stands ? *set | CONDITION_BIT(kind) : *set & ~CONDITION_BIT(kind);
}

/* Any failure opens the one alert, and a model that is then installed ends it. */
static void tell_update(const struct telling *telling, const struct report_event *told)
{
    bool failed = event_is_alarm(&told->event) && !told->event.cleared;
    if (!failed && told->event.kind != EVENT_MODEL_INSTALLED)
        return;
    struct alert_news news = news_of(telling, &told->event, told->time_ms);
    news.kind = ALERT_UPDATE_FAILED;
    news.severity = SEVERITY_WARNING;
    news.stands = failed;
    news.value = NAN;
    news.unit = "";
    news.detail = *told->detail ? told->detail : event_type_of(told->event.kind)->name;
    tell(telling, &news);
}

/* Leaves out the kinds in `ignored`. Returns what stands after the events. */
static uint64_t tell_events(const struct telling *telling, uint64_t standing, uint64_t ignored)
{
    const struct report *report = &telling->received->report;
    for (const struct report_event *told = report->events; told < report->events + report->event_count; told++) {
        int kind = (int)told->event.kind;
        if (kind >= FIRST_UPDATE_KIND && kind <= LAST_UPDATE_KIND)
            tell_update(telling, told);
        if (kind < 0 || kind >= FIRST_UPDATE_KIND || ignored & CONDITION_BIT(kind))
            continue;
        struct alert_news news = news_of(telling, &told->event, told->time_ms);
        news.detail = *told->detail ? told->detail : NULL;
        tell(telling, &news);
        set_bit(&standing, kind, news.stands);
    }
    return standing;
}

/* For changes that no event told of, as when a report was dropped or is still to come. */
static void tell_difference(const struct telling *telling, uint64_t before, uint64_t after, int64_t time_ms)
{
    for (int kind = 0; before != after && kind < FIRST_UPDATE_KIND; kind++) {
        if (!((before ^ after) & CONDITION_BIT(kind)))
            continue;
        const struct event event = {(enum event_kind)kind, !(after & CONDITION_BIT(kind)), NO_BANK, NAN};
        struct alert_news news = news_of(telling, &event, time_ms);
        news.inferred = true;
        tell(telling, &news);
    }
}

/* A danger is told at once, and the rest only if it lasts. A box may yet send earlier samples that show the same. */
static uint64_t tell_verdicts(const struct telling *telling, uint64_t standing, const struct verdicts *verdicts)
{
    const struct event_list *changes = &verdicts->changes;
    for (const struct event *event = changes->items; event < changes->items + changes->count; event++) {
        struct alert_news news = news_of(telling, event, report_current_at_ms(telling->received));
        if (news.severity < SEVERITY_CRITICAL && telling->backlog)
            continue;
        if (news.severity < SEVERITY_CRITICAL)
            news.open_after_s = telling->conditions->settings->alert_open_after_s;
        news.inferred = !telling->backlog && telling->received->report.origin != ORIGIN_AGENT;
        tell(telling, &news);
        set_bit(&standing, (int)event->kind, news.stands);
    }
    return standing;
}

static uint64_t leave_pack(const struct telling *telling, uint64_t standing)
{
    const struct report *report = &telling->received->report;
    const char *pack_id = telling->conditions->pack_id;
    if (!*pack_id || strcmp(pack_id, report->pack_id) == 0)
        return standing;
    uint64_t kept = standing & ~(CONDITION_BIT(FIRST_VEHICLE_KIND) - 1);
    tell_difference(telling, standing, kept, report->samples[0].time_ms);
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
    const struct telling telling = {conditions, received, .backlog = false};
    const struct report *report = &received->report;
    uint64_t standing = leave_pack(&telling, conditions->standing);

    struct verdicts verdicts;
    thresholds_judge(conditions->settings, conditions->type, report, standing, &verdicts);
    standing = tell_verdicts(&telling, standing, &verdicts);
    standing = tell_events(&telling, standing, verdicts.judged);

    bool immobile = standing & CONDITION_BIT(EVENT_UNDER_VOLTAGE);
    if (report->control.flags & CONTROL_KNOWN) {
        uint64_t its_own = (CONDITION_BIT(FIRST_UPDATE_KIND) - 1) & ~verdicts.judged;
        uint64_t reconciled = (standing & ~its_own) | (report->control.conditions & its_own);
        tell_difference(&telling, standing, reconciled, report_current_at_ms(received));
        standing = reconciled;
        immobile = !(report->control.flags & CONTROL_DISCHARGE_ALLOWED);
    }
    set_bit(&standing, CONDITION_IMMOBILE, immobile);
    set_bit(&standing, CONDITION_RIDDEN, is_ridden(report));
    conditions->standing = standing;
    conditions->pack_id = report->pack_id;
}

void conditions_recall(const struct conditions *conditions, const struct received_report *received)
{
    const struct telling telling = {conditions, received, .backlog = true};
    struct verdicts verdicts;
    thresholds_judge(conditions->settings, conditions->type, &received->report, 0, &verdicts);
    tell_verdicts(&telling, 0, &verdicts);
    tell_events(&telling, 0, 0);
}
