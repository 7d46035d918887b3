#include "agent/run/agent_step.h"

#include "common/base/clock.h"
#include "common/base/logging.h"

#include <math.h>
#include <string.h>

enum {
    SAVE_EVERY_MS = 60000, /* or with the next report; it bounds both flash wear and what a power cut forgets */
    STEP_MAX_EVENTS = 2 * EVENTS_MAX + OBSERVATION_MAX_EVENTS + UPDATER_MAX_EVENTS + 2,
    STATES_AT_ONCE = 8,
};

static struct moment moment_of(const struct observation *observation)
{
    return (struct moment){observation->utc_ms, observation->monotonic_ms};
}

void agent_save_state(struct agent *agent)
{
    saved_put_pack(&agent->saved, &agent->control.monitor, agent->exchange.watched_s, moment_of(&agent->last));
    saved_put_vehicle(&agent->saved, &agent->control, agent->source->suppressed);
    saved_put_conditions(&agent->saved, &agent->last.conditions);
    remote_commands_save(&agent->remote_commands, &agent->saved);
    json_object *updates = updater_save(&agent->updater);
    if (updates)
        saved_put(&agent->saved, UPDATER_DOCUMENT, updates);
    agent->saved_ms = agent->last.monotonic_ms;
    agent->really_saved_ms = clock_monotonic_ms();
}

/* A source that is played flat out would otherwise spend half its time saving. */
static bool is_save_due(const struct agent *agent)
{
    return agent->last.monotonic_ms - agent->saved_ms >= SAVE_EVERY_MS &&
           clock_monotonic_ms() - agent->really_saved_ms >= MS_PER_SECOND;
}

void agent_post(struct agent *agent, const struct report *report)
{
    struct spool_state states[STATES_AT_ONCE];
    uplink_post(agent->uplink, report, states, saved_take_changes(&agent->saved, states, STATES_AT_ONCE));
}

static void take_snapshot(const struct agent *agent, struct snapshot *snapshot)
{
    snapshot_take(snapshot, &agent->control, &agent->last);
    snapshot->orders_revision = agent->remote_commands.orders.revision;
    snapshot->parked_h = reporter_parked_h(&agent->reporter);
    snapshot->suppressed = agent->source->suppressed;
    snapshot->is_simulated = agent->source->is_simulated;
}

void agent_post_report(void *context, struct report *report)
{
    struct agent *agent = context;
    struct snapshot snapshot;
    take_snapshot(agent, &snapshot);
    snapshot_fill_report(&snapshot, report);
    report->update = updater_status(&agent->updater);

    /* Wall times are worked out only now, so that a clock that has just been set corrects the whole report. */
    report->boot = clock_boot_id();
    report->monotonic_ms = report->samples[0].time_ms;
    report_shift(report, agent->last.utc_ms - agent->last.monotonic_ms);

    if (*agent->mark.identity) {
        agent->mark.reported_utc_ms = report->samples[report->sample_count - 1].time_ms;
        saved_put_mark(&agent->saved, &agent->mark);
    }
    if (report->event_count > 0 || is_save_due(agent))
        agent_save_state(agent);
    agent_post(agent, report);
}

struct step_events {
    int count;
    struct report_event items[STEP_MAX_EVENTS];
};

static void add_event(struct step_events *events, struct event event, const char *detail)
{
    struct report_event *added = &events->items[events->count++];
    added->event = event;
    STRING_COPY(added->detail, detail);
}

static void add_protection_event(struct agent *agent, struct step_events *events, struct event event,
                                 const char *detail)
{
    if (!agent->source->suppresses || !agent->source->suppresses(agent->source, &event))
        add_event(events, event, detail);
}

static void report_step(struct agent *agent, struct step_events *events)
{
    for (int i = 0; i < events->count; i++) {
        events->items[i].time_ms = agent->last.monotonic_ms;
        if (event_is_alarm(&events->items[i].event)) {
            AUTO_TEXT struct text sentence = {0};
            snapshot_describe_event(&events->items[i], &sentence);
            log_warning("%s: %s", agent->config.vehicle_id, text_string(&sentence));
        }
    }
    struct sample sample = snapshot_sample(&agent->control.output, agent->last.monotonic_ms);
    reporter_step(&agent->reporter, &sample, agent->control.output.monitor.activity, events->items, events->count);
}

/* The old pack's samples are reported under its own id, and its conditions leave with it. */
static void change_pack(struct agent *agent, const char *pack_id, struct step_events *events)
{
    if (agent->has_stepped) {
        reporter_flush(&agent->reporter);
        agent_save_state(agent);
    }
    char old_id[ID_SIZE];
    struct event_list ended;
    STRING_COPY(old_id, agent->control.monitor.pack_id);
    control_swap_pack(&agent->control, pack_id, &ended);
    for (int i = 0; i < ended.count; i++)
        add_protection_event(agent, events, ended.items[i], "the pack was taken out");
    if (*old_id || !*pack_id)
        add_event(events, (struct event){EVENT_PACK_SWAPPED, false, NO_BANK, NAN}, old_id);
    pack_exchange_part(&agent->exchange, &agent->saved, old_id);
}

/* Returns whether the gauge has started afresh. */
static bool follow_pack(struct agent *agent, const struct observation *observation, struct step_events *events)
{
    const char *pack_id = *observation->pack_id || agent->has_stepped ? observation->pack_id : agent->config.pack_id;
    struct monitor *monitor = &agent->control.monitor;
    bool changed = monitor_is_other_pack(monitor, pack_id, observation->pack_swapped);
    if (changed)
        change_pack(agent, pack_id, events);
    if (!changed && agent->has_stepped)
        return false;
    bool is_unnamed_newcomer = changed && !*pack_id;
    if (!is_unnamed_newcomer)
        saved_recall_pack(&agent->saved, monitor, moment_of(observation));
    pack_exchange_meet(&agent->exchange, &agent->saved, monitor->pack_id);
    return true;
}

static void take_events(struct agent *agent, struct updater_events update, struct step_events *events)
{
    for (int i = 0; i < update.event_count; i++)
        add_event(events, update.events[i].event, update.events[i].detail);
    if (update.is_urgent) {
        agent_save_state(agent);
        reporter_hurry(&agent->reporter);
    }
}

void agent_step(struct agent *agent, struct observation *observation)
{
    struct step_events events;
    events.count = 0;
    bool afresh = follow_pack(agent, observation, &events);
    float dt_s = afresh ? 0 : (float)(observation->monotonic_ms - agent->last.monotonic_ms) / MS_PER_SECOND;
    double ridden_km = agent->control.output.monitor.protection.reading.speed_kmh * dt_s / 3600;
    bool new_orders = remote_commands_step(&agent->remote_commands, ridden_km, &observation->input);
    observation->input.monitor.reset |= status_socket_take_reset(agent->status);

    const struct control_output *output = control_step(&agent->control, &observation->input, dt_s);
    if (agent->source->apply)
        agent->source->apply(agent->source, output);
    agent->last = *observation;
    agent->has_stepped = true;

    for (int i = 0; i < output->monitor.protection.events.count; i++)
        add_protection_event(agent, &events, output->monitor.protection.events.items[i], "");
    for (int i = 0; i < observation->event_count; i++)
        add_event(&events, observation->events[i].event, observation->events[i].detail);
    struct event renewed;
    if (renewal_take_event(agent->renewal, &renewed))
        add_event(&events, renewed, "");
    if (new_orders) {
        agent_save_state(agent);
        reporter_hurry(&agent->reporter);
    }
    if (afresh)
        updater_follow_pack(&agent->updater);
    if (output->monitor.estimated)
        take_events(agent, updater_step(&agent->updater, &agent->control.monitor.gauge, &output->monitor.gauged),
                    &events);
    report_step(agent, &events);

    if (output->monitor.estimated) {
        if (pack_exchange_step(&agent->exchange, &agent->control.monitor, agent->uplink))
            updater_follow_pack(&agent->updater);
        struct snapshot snapshot;
        take_snapshot(agent, &snapshot);
        status_socket_show(agent->status, &snapshot);
    }
}

void agent_settle_update(struct agent *agent)
{
    struct step_events events = {0};
    struct updater_events update = updater_settle(&agent->updater, &agent->control.monitor.gauge);
    take_events(agent, update, &events);
    if (update.is_urgent)
        report_step(agent, &events);
}
