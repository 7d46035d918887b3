/* How `status` and `reset` reach the running agent: a local socket with no file, which works on a read-only disk and
 * costs no flash. Root and the agent's own user and group may ask. */
#pragma once

#include "agent/link/uplink.h"
#include "agent/run/config.h"
#include "agent/run/snapshot.h"

enum status_request {
    STATUS_SHOW = 's',
    STATUS_RESET = 'r', /* release the over-current latch */
};

struct status_socket;

/* Answers from a thread of its own. If it cannot listen it says so, and the agent goes on without. */
struct status_socket *status_socket_open(const struct agent_config *config, struct uplink *uplink);

void status_socket_show(struct status_socket *status, const struct snapshot *snapshot);

/* Whether a reset has been asked for since the last call. */
bool status_socket_take_reset(struct status_socket *status);

/* Stops listening. The uplink is not used after this. Takes NULL. */
void status_socket_close(struct status_socket *status);

/* Leaves the last status in the state directory, for when no agent runs, and frees the rest. */
void status_socket_leave(struct status_socket *status, const struct spool_summary *spool);

/* The running agent's status as JSON, or failing that the one left at the last clean stop, with "running": false. */
json_object *status_ask(const struct agent_config *config, enum status_request request, struct error *err);
