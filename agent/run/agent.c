#include "agent/run/agent.h"

#include "agent/devices/devices_source.h"
#include "agent/devices/log_source.h"
#include "agent/run/agent_step.h"
#include "agent/run/watchdog.h"
#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/base/memory.h"
#include "common/base/stop.h"
#include "common/wire/model_file.h"
#include "common/wire/topics.h"

#include <stdlib.h>

enum {
    DISK_WAIT_MS = 2,
    DELIVERY_POLL_MS = 20,
    RELEASE_WAIT_MS = 15000,
};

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
        agent_step(agent, &observation);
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
        agent_settle_update(agent);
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
        .is_endless = config->source.kind == SOURCE_DEVICES || config->source.kind == SOURCE_SIM,
        .downlinks = {{TOPIC_ORDERS, remote_commands_receive, &agent->remote_commands},
                      {TOPIC_PACK_ANSWER, pack_exchange_receive, &agent->exchange},
                      {TOPIC_NOTICE, inbox_receive_notice, agent->updater.inbox},
                      {TOPIC_RELEASE, inbox_receive_release, agent->updater.inbox},
                      {TOPIC_RENEWAL_ANSWER, renewal_receive, agent->renewal}},
        .poll_hook = {renewal_work, agent->renewal},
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
        agent->spool = spool_open(config->state_directory, (int64_t)config->spool_mib << 20, err);
    if (agent->spool) {
        saved_load(&agent->saved, agent->spool);
        remote_commands_init(&agent->remote_commands, &agent->saved);
    }
    if (!agent->spool || !open_updater(agent, &configured, err) || !open_source(agent, err) ||
        !start_threads(agent, err)) {
        agent_close(agent);
        return NULL;
    }
    bool is_presampled = agent->source && agent->source->is_presampled;
    control_init(&agent->control, &(struct control_config){.type = config->type,
                                                           .model = agent->updater.running,
                                                           .method = config->method,
                                                           .charger = config->devices.charger,
                                                           .drive = config->devices.drive,
                                                           .is_presampled = is_presampled,
                                                           .current_sampling = is_presampled ? config->current_sampling
                                                                                             : SAMPLING_MEAN});
    saved_recall_vehicle(&agent->saved, &agent->control);
    reporter_init(&agent->reporter, &config->type, is_presampled, agent_post_report, agent);
    return agent;
}

void agent_close(struct agent *agent)
{
    if (!agent)
        return;
    if (agent->has_stepped) {
        reporter_flush(&agent->reporter);
        agent_save_state(agent);
    }
    if (agent->source)
        agent->source->close(agent->source);
    if (agent->uplink)
        agent_post(agent, NULL);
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
