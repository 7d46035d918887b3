#include "agent/link/reporter.h"

#include "common/base/clock.h"

#include <math.h>
#include <string.h>

enum {
    JITTER_MS = 10,
};

static const struct {
    int64_t sample_ms, report_ms;
} paces[ACTIVITY_COUNT] = {
    [ACTIVITY_PARKED] = {MS_PER_MINUTE, 4 * MS_PER_MINUTE},
    [ACTIVITY_CHARGING] = {10 * MS_PER_SECOND, 2 * MS_PER_MINUTE},
    [ACTIVITY_IN_USE] = {MS_PER_SECOND, 10 * MS_PER_SECOND},
};

void reporter_init(struct reporter *reporter, const struct battery_type *type, bool keep_all,
                   void (*emit)(void *context, struct report *report), void *context)
{
    memset(reporter, 0, sizeof *reporter);
    reporter->keep_all = keep_all;
    reporter->emit = emit;
    reporter->context = context;
    reporter->sampled_ms = INT64_MIN / 2;
    report_clear(&reporter->report);
    reporter->report.bank_count = type->series;
}

static void add_current(struct current_mean *mean, float current_a, int64_t span_ms)
{
    if (isnan(current_a))
        return;
    mean->charge_ams += current_a * (double)span_ms;
    mean->span_ms += span_ms;
}

static float take_mean(struct current_mean *mean, float otherwise_a)
{
    float mean_a = mean->span_ms > 0 ? (float)(mean->charge_ams / (double)mean->span_ms) : otherwise_a;
    *mean = (struct current_mean){0};
    return mean_a;
}

static void emit_report(struct reporter *reporter)
{
    struct report *report = &reporter->report;
    if (report->sample_count == 0)
        return;
    int bank_count = report->bank_count;
    reporter->reported_ms = reporter->kept_ms;
    reporter->emit(reporter->context, report);
    report_clear(report);
    report->bank_count = bank_count;
}

/* Moves the oldest recent sample into the report, or folds its current into the next one that is kept. */
static void retire_oldest(struct reporter *reporter, bool must_keep)
{
    const struct sample *sample = &reporter->recent[reporter->recent_first];
    reporter->recent_first = (reporter->recent_first + 1) % (int)COUNT_OF(reporter->recent);
    reporter->recent_count--;
    add_current(&reporter->since_kept, sample->reading.current_a, sample->time_ms - reporter->retired_ms);
    reporter->retired_ms = sample->time_ms;
    if (!must_keep && sample->time_ms - reporter->kept_ms < paces[reporter->activity].sample_ms - MS_PER_SECOND / 2)
        return;

    struct report *report = &reporter->report;
    if (report->sample_count == REPORT_MAX_SAMPLES ||
        (report->sample_count > 0 && sample->time_ms - report->samples[0].time_ms > REPORT_MAX_SPAN_MS))
        emit_report(reporter);
    if (report->sample_count == 0)
        report->first_interval_ms = reporter->since_kept.span_ms;
    struct sample *kept = &report->samples[report->sample_count++];
    *kept = *sample;
    kept->reading.current_a = take_mean(&reporter->since_kept, sample->reading.current_a);
    reporter->kept_ms = sample->time_ms;
}

float reporter_parked_h(const struct reporter *reporter)
{
    return reporter->activity == ACTIVITY_PARKED ? (float)(reporter->sampled_ms - reporter->active_ms) / MS_PER_HOUR
                                                 : NAN;
}

static void sample_step(struct reporter *reporter)
{
    if (reporter->recent_count == (int)COUNT_OF(reporter->recent))
        retire_oldest(reporter, false);
    int at = (reporter->recent_first + reporter->recent_count++) % (int)COUNT_OF(reporter->recent);
    struct sample *sample = &reporter->recent[at];
    *sample = reporter->step;
    sample->reading.current_a = take_mean(&reporter->since_sample, sample->reading.current_a);

    /* Two samples never share a time, though two steps may. */
    if (sample->time_ms <= reporter->sampled_ms)
        sample->time_ms = reporter->sampled_ms + 1;
    reporter->sampled_ms = sample->time_ms;
    reporter->step_is_sampled = true;
    if (reporter->activity != ACTIVITY_PARKED)
        reporter->active_ms = sample->time_ms;
}

/* Brings the report up to the latest step. */
static void catch_up(struct reporter *reporter, bool whole_lead_up)
{
    if (!reporter->step_is_sampled)
        sample_step(reporter);
    if (whole_lead_up && reporter->report.sample_count + reporter->recent_count > REPORT_MAX_SAMPLES)
        emit_report(reporter);
    while (reporter->recent_count > 0)
        retire_oldest(reporter, whole_lead_up || reporter->recent_count == 1);
}

static void report_events(struct reporter *reporter, const struct report_event *events, int count)
{
    struct report *report = &reporter->report;
    bool alarm = false;
    for (int i = 0; i < count; i++)
        alarm |= event_is_alarm(&events[i].event) && !events[i].event.cleared;
    catch_up(reporter, alarm);

    for (int i = 0; i < count; i++) {
        if (report->event_count == REPORT_MAX_EVENTS)
            emit_report(reporter);
        if (report->sample_count == 0) {
            /* Events travel with a sample. */
            reporter->step_is_sampled = false;
            catch_up(reporter, false);
        }
        report->events[report->event_count++] = events[i];
    }
    if (report_has_alarm(report) || reporter->activity != ACTIVITY_IN_USE)
        emit_report(reporter);
}

static void retire_what_is_due(struct reporter *reporter)
{
    bool keep = reporter->keep_all || reporter->activity == ACTIVITY_IN_USE;
    int64_t held_from_ms = reporter->sampled_ms - REPORTER_LEAD_UP_S * MS_PER_SECOND;
    while (reporter->recent_count > 0 && (keep || reporter->recent[reporter->recent_first].time_ms < held_from_ms))
        retire_oldest(reporter, keep);
}

void reporter_step(struct reporter *reporter, const struct sample *step, enum activity activity,
                   const struct report_event *events, int event_count)
{
    bool first = !reporter->started;
    if (first) {
        reporter->started = true;
        reporter->step.time_ms = reporter->retired_ms = reporter->active_ms = step->time_ms;
    }
    int64_t step_ms = step->time_ms - reporter->step.time_ms;
    add_current(&reporter->since_sample, step->reading.current_a, step_ms);
    reporter->step = *step;
    reporter->activity = activity;
    reporter->step_is_sampled = false;

    /* A source of about one step a second gives a sample each step, whatever its jitter. */
    if (first || step_ms > 3 * MS_PER_SECOND / 4 || step->time_ms - reporter->sampled_ms >= MS_PER_SECOND - JITTER_MS) {
        sample_step(reporter);
        retire_what_is_due(reporter);
    }
    if (event_count > 0)
        report_events(reporter, events, event_count);
    bool at_once = first || reporter->hurried;
    reporter->hurried = false;
    if (at_once)
        catch_up(reporter, false);
    if (at_once || reporter->kept_ms - reporter->reported_ms >= paces[reporter->activity].report_ms - MS_PER_SECOND / 2)
        emit_report(reporter);
}

void reporter_hurry(struct reporter *reporter)
{
    reporter->hurried = true;
}

void reporter_flush(struct reporter *reporter)
{
    if (!reporter->started)
        return;
    catch_up(reporter, false);
    emit_report(reporter);
    reporter->started = false;
}
