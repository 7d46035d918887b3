/* The running agent: source -> control core -> reporter -> uplink. Its loop never waits on the disk or the network. */
#pragma once

#include "agent/run/config.h"

struct agent;

/* Copies the config. Needs no network. */
struct agent *agent_open(const struct agent_config *config, struct error *err);

/* Runs until a stop is requested (common/base/stop.h), or until the source has ended and all is acknowledged. */
MUST_CHECK bool agent_run(struct agent *agent, struct error *err);

/* Spools what has not been reported, and saves the state. Takes NULL. */
void agent_close(struct agent *agent);
