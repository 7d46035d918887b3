/* The agent's insides, for agent.c: what it holds, and what it does with each observation. */
#pragma once

#include "agent/link/renewal.h"
#include "agent/link/reporter.h"
#include "agent/link/updater.h"
#include "agent/run/pack_exchange.h"
#include "agent/run/remote_commands.h"
#include "agent/run/status_socket.h"

#define UPDATER_DOCUMENT "updater"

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

    struct remote_commands remote_commands;
    struct pack_exchange exchange;
    struct control control;
    struct reporter reporter;
    bool has_stepped;
    struct observation last;
};

/* Follows the pack, runs the control core, has the source act, and reports. It never waits. */
void agent_step(struct agent *agent, struct observation *observation);

/* Moves a model update on when there are no more observations. */
void agent_settle_update(struct agent *agent);

/* Notes the state, to go to the spool with the next post. */
void agent_save_state(struct agent *agent);

/* `report` may be NULL. */
void agent_post(struct agent *agent, const struct report *report);

/* The reporter's `emit`. */
void agent_post_report(void *context, struct report *report);
