#include "agent/run/agent.h"

#include "agent/devices/devices_source.h"
#include "agent/devices/log_source.h"
#include "agent/link/renewal.h"
#include "agent/link/reporter.h"
#include "agent/link/updater.h"
#include "agent/link/uplink.h"
#include "agent/run/obedience.h"
#include "agent/run/pack_exchange.h"
#include "agent/run/saved.h"
#include "agent/run/status_socket.h"
#include "agent/run/watchdog.h"
#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/base/memory.h"
#include "common/base/stop.h"
#include "common/wire/model_file.h"
#include "common/wire/topics.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define UPDATER_DOCUMENT "updater"

enum {
    SAVE_EVERY_MS = 60000, /* or with the next report; it bounds both flash wear and what a power cut forgets */
    DISK_WAIT_MS = 2,
    DELIVERY_POLL_MS = 20,
    RELEASE_WAIT_MS = 15000,
    STEP_MOST_EVENTS = 2 * EVENTS_MOST + OBSERVATION_MOST_EVENTS + UPDATER_MOST_EVENTS + 2,
    STATES_AT_ONCE = 8,
};

struct agent {
    struct agent_config config;
    struct updater updater;
    struct spool *spool;
    struct uplink *uplink;
    struct renewal *renewal;
    struct status_socket *status;
    struct source *source;
    struct playback_mark mark;

    struct saved saved;
    int64_t saved_ms, really_saved_ms; /* by the source's clock, and by the machine's */

    struct obedience obedience;
    struct pack_exchange exchange;
    struct control control;
    struct reporter reporter;
    char pack_id[ID_SIZE];
    bool has_stepped;
    struct observation last;
};

static struct moment moment_of(const struct observation *observation)
{
    return (struct moment){observation->utc_ms, observation->monotonic_ms};
}

static void save_state(struct agent *agent)
{
    saved_put_pack(&agent->saved, agent->pack_id, &agent->control.gauge, agent->exchange.watched_s,
                   moment_of(&agent->last));
    saved_put_vehicle(&agent->saved, agent->pack_id, &agent->control, agent->source->withheld);
    saved_put_conditions(&agent->saved, &agent->last.conditions);
    obedience_save(&agent->obedience, &agent->saved);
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

static void post(struct agent *agent, const struct report *report)
{
    struct spool_state states[STATES_AT_ONCE];
    uplink_post(agent->uplink, report, states, saved_take_changes(&agent->saved, states, STATES_AT_ONCE));
}

static void take_snapshot(const struct agent *agent, struct snapshot *snapshot)
{
    snapshot_take(snapshot, &agent->control, &agent->last);
    STRING_COPY(snapshot->pack_id, agent->pack_id);
    snapshot->orders_revision = agent->obedience.orders.revision;
    snapshot->parked_h = reporter_parked_h(&agent->reporter);
    snapshot->withheld = agent->source->withheld;
    snapshot->is_simulated = agent->source->is_simulated;
}

static void post_report(void *context, struct report *report)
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
        save_state(agent);
    post(agent, report);
}

struct step_events {
    int count;
    struct report_event items[STEP_MOST_EVENTS];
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
    if (!agent->source->withholds || !agent->source->withholds(agent->source, &event))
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
    reporter_step(&agent->reporter, &sample, events->items, events->count);
}

/* The old pack's samples are reported under its own id, and its conditions leave with it. */
static void change_pack(struct agent *agent, const char *pack_id, struct step_events *events)
{
    if (agent->has_stepped) {
        reporter_flush(&agent->reporter);
        save_state(agent);
    }
    struct event_list standing;
    protection_list_standing(&agent->control.protection, &standing);
    for (int i = 0; i < standing.count; i++) {
        standing.items[i].cleared = true;
        add_protection_event(agent, events, standing.items[i], "the pack was taken out");
    }
    if (*agent->pack_id || !*pack_id)
        add_event(events, (struct event){EVENT_PACK_SWAPPED, false, NO_BANK, NAN}, agent->pack_id);
    pack_exchange_part(&agent->exchange, &agent->saved, agent->pack_id);
    STRING_COPY(agent->pack_id, pack_id);
    control_swap_pack(&agent->control);
}

/* Returns whether the gauge has started afresh. */
static bool follow_pack(struct agent *agent, const struct observation *observation, struct step_events *events)
{
    const char *pack_id = *observation->pack_id || agent->has_stepped ? observation->pack_id : agent->config.pack_id;
    bool is_stranger = observation->pack_swapped && !*pack_id;
    bool changed = is_stranger || (*pack_id && strcmp(pack_id, agent->pack_id) != 0);
    if (changed)
        change_pack(agent, pack_id, events);
    if (!changed && agent->has_stepped)
        return false;
    if (!is_stranger)
        saved_recall_pack(&agent->saved, agent->pack_id, &agent->control.gauge, moment_of(observation));
    pack_exchange_meet(&agent->exchange, &agent->saved, agent->pack_id);
    return true;
}

static void take_news(struct agent *agent, struct updater_news news, struct step_events *events)
{
    for (int i = 0; i < news.event_count; i++)
        add_event(events, news.events[i].event, news.events[i].detail);
    if (news.is_urgent) {
        save_state(agent);
        reporter_hurry(&agent->reporter);
    }
}

static void step(struct agent *agent, struct observation *observation)
{
    struct step_events events;
    events.count = 0;
    bool afresh = follow_pack(agent, observation, &events);
    float dt_s = afresh ? 0 : (float)(observation->monotonic_ms - agent->last.monotonic_ms) / MS_PER_SECOND;
    double ridden_km = agent->control.output.protection.reading.speed_kmh * dt_s / 3600;
    bool new_orders = obedience_step(&agent->obedience, ridden_km, &observation->input);
    observation->input.reset |= status_socket_take_reset(agent->status);

    const struct control_output *output = control_step(&agent->control, &observation->input, dt_s);
    if (agent->source->apply)
        agent->source->apply(agent->source, output);
    agent->last = *observation;
    agent->has_stepped = true;

    for (int i = 0; i < output->protection.events.count; i++)
        add_protection_event(agent, &events, output->protection.events.items[i], "");
    for (int i = 0; i < observation->event_count; i++)
        add_event(&events, observation->events[i].event, observation->events[i].detail);
    struct event renewed;
    if (renewal_take_event(agent->renewal, &renewed))
        add_event(&events, renewed, "");
    if (new_orders) {
        save_state(agent);
        reporter_hurry(&agent->reporter);
    }
    if (afresh)
        updater_follow_pack(&agent->updater);
    if (output->estimated)
        take_news(agent, updater_step(&agent->updater, &agent->control.gauge, &output->gauged, output->gauged_s),
                  &events);
    report_step(agent, &events);

    if (output->estimated) {
        if (pack_exchange_step(&agent->exchange, &agent->control, agent->reporter.activity == ACTIVITY_PARKED,
                               agent->uplink))
            updater_follow_pack(&agent->updater);
        struct snapshot snapshot;
        take_snapshot(agent, &snapshot);
        status_socket_show(agent->status, &snapshot);
    }
}

static enum source_result poll_source(struct agent *agent, struct error *err)
{
    watchdog_beat();
    if (agent->source->can_wait && uplink_is_busy(agent->uplink)) {
        stop_wait_ms(DISK_WAIT_MS);
        return SOURCE_WAITING;
    }
    struct observation observation;
    observation_clear(&observation);
    int64_t wait_ms = 0;
    enum source_result result = agent->source->poll(agent->source, &observation, &wait_ms, err);
    if (result == SOURCE_OBSERVED)
        step(agent, &observation);
    else if (result == SOURCE_WAITING)
        stop_wait_ms(time_earlier(wait_ms, WATCHDOG_BEAT_MS));
    return result;
}

/* Returns false if it was stopped first. */
static bool await_delivery(struct agent *agent)
{
    do {
        watchdog_beat();
        struct uplink_summary link = uplink_summarise(agent->uplink);
        if (link.unspooled_reports == 0 && link.spool.reports == 0)
            return true;
    } while (!stop_wait_ms(DELIVERY_POLL_MS));
    return false;
}

/* A log that is played flat out can end before a release that is waiting has come in. */
static bool finish_update(struct agent *agent)
{
    int64_t until_ms = clock_monotonic_ms() + RELEASE_WAIT_MS;
    do {
        watchdog_beat();
        struct step_events events = {0};
        struct updater_news news = updater_settle(&agent->updater, &agent->control.gauge);
        take_news(agent, news, &events);
        if (news.is_urgent)
            report_step(agent, &events);
    } while (updater_is_expecting(&agent->updater) && clock_monotonic_ms() < until_ms &&
             !stop_wait_ms(DELIVERY_POLL_MS));
    return await_delivery(agent);
}

bool agent_run(struct agent *agent, struct error *err)
{
    enum source_result result = agent->source ? SOURCE_WAITING : SOURCE_ENDED;
    while (result != SOURCE_ENDED && result != SOURCE_FAILED && !stop_requested())
        result = poll_source(agent, err);
    if (result != SOURCE_ENDED)
        return result != SOURCE_FAILED;

    reporter_flush(&agent->reporter);
    if (!await_delivery(agent) || (agent->has_stepped && !finish_update(agent)))
        return true;
    /* The same log may now be played again, as a new ride. */
    if (agent->source)
        saved_put_mark(&agent->saved, &(struct playback_mark){0});
    if (uplink_summarise(agent->uplink).any_refused)
        return error_set(err, "the server refused some reports, such as those older than it keeps; its log says why");
    log_info("%s: every report is acknowledged", agent->config.vehicle_id);
    return true;
}

static bool load_model(const struct agent_config *config, struct cell_model *model, struct error *err)
{
    if (!*config->model_path) {
        model_default(config->type.cell.chemistry, model);
        return true;
    }
    return model_load(config->model_path, model, err) &&
           (cell_model_suits(model, &config->type.cell) ||
            error_set(err, "%s is for another kind of cell than battery type %s has", config->model_path,
                      config->type.id));
}

static bool open_updater(struct agent *agent, const struct cell_model *configured, struct error *err)
{
    const struct agent_config *config = &agent->config;
    struct updater_options options = {config->state_directory, &config->type, &config->signing_key, configured,
                                      saved_get(&agent->saved, UPDATER_DOCUMENT)};
    return updater_open(&agent->updater, &options, err);
}

static bool open_source(struct agent *agent, struct error *err)
{
    struct agent_config *config = &agent->config;
    saved_recall_mark(&agent->saved, &agent->mark);
    switch (config->source.kind) {
    case SOURCE_LOG:
        agent->source =
            log_source_open(config->source.log_path, &config->log, &config->type, config->speed, &agent->mark, err);
        break;
    case SOURCE_SIM:
        agent->source = sim_source_open(&config->sim, &config->type, config->speed, &agent->mark);
        break;
    case SOURCE_DEVICES:
        saved_recall_conditions(&agent->saved, &agent->last.conditions);
        agent->source = devices_source_open(&config->devices, &config->type, &agent->last.conditions, err);
        break;
    case SOURCE_NONE:
        log_warning("%s: no source is set, so this run only delivers the spool; see --source", config->vehicle_id);
        return true;
    }
    return agent->source != NULL;
}

static bool start_threads(struct agent *agent, struct error *err)
{
    const struct agent_config *config = &agent->config;
    agent->renewal = renewal_open(config->vehicle_id, &agent->config.broker, config->state_directory);
    struct uplink_options options = {
        .vehicle_id = config->vehicle_id,
        .broker = &config->broker,
        .backlog_per_s = agent->source && agent->source->can_wait && config->speed != 1 ? 0 : config->backlog_per_s,
        .downlinks = {{TOPIC_ORDERS, obedience_receive, &agent->obedience},
                      {TOPIC_PACK_ANSWER, pack_exchange_receive, &agent->exchange},
                      {TOPIC_NOTICE, inbox_receive_notice, agent->updater.inbox},
                      {TOPIC_RELEASE, inbox_receive_release, agent->updater.inbox},
                      {TOPIC_RENEWAL_ANSWER, renewal_receive, agent->renewal}},
        .errand = {renewal_work, agent->renewal},
    };
    agent->uplink = uplink_start(&options, agent->spool, err);
    if (agent->uplink)
        agent->status = status_socket_open(config, agent->uplink);
    return agent->uplink != NULL;
}

struct agent *agent_open(const struct agent_config *config, struct error *err)
{
    struct agent *agent = memory_new(1, sizeof *agent);
    agent->config = *config;
    pack_exchange_init(&agent->exchange);
    struct cell_model configured;
    if (load_model(config, &configured, err))
        agent->spool = spool_open(config->state_directory, (int64_t)config->spool_mb << 20, err);
    if (agent->spool) {
        saved_load(&agent->saved, agent->spool);
        obedience_init(&agent->obedience, &agent->saved);
    }
    if (!agent->spool || !open_updater(agent, &configured, err) || !open_source(agent, err) ||
        !start_threads(agent, err)) {
        agent_close(agent);
        return NULL;
    }
    control_init(&agent->control, &(struct control_config){.type = config->type,
                                                           .model = agent->updater.running,
                                                           .method = config->method,
                                                           .charger = config->devices.charger,
                                                           .drive = config->devices.drive});
    saved_recall_vehicle(&agent->saved, agent->pack_id, &agent->control);
    reporter_init(&agent->reporter, &config->type, agent->source && agent->source->is_presampled, post_report, agent);
    return agent;
}

void agent_close(struct agent *agent)
{
    if (!agent)
        return;
    if (agent->has_stepped) {
        reporter_flush(&agent->reporter);
        save_state(agent);
    }
    if (agent->source)
        agent->source->close(agent->source);
    if (agent->uplink)
        post(agent, NULL);
    status_socket_close(agent->status);
    uplink_stop(agent->uplink);
    renewal_close(agent->renewal);
    updater_close(&agent->updater);
    if (agent->status) {
        struct spool_summary spool = spool_summarise(agent->spool);
        status_socket_leave(agent->status, &spool);
    }
    spool_close(agent->spool);
    pack_exchange_free(&agent->exchange);
    saved_free(&agent->saved);
    free(agent);
}
