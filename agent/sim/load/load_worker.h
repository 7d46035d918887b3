/* One process of `ampherd-sim load`: its share of the vehicles, and their connections. */
#pragma once

#include "agent/sim/load/load_vehicle.h"

struct load_plan {
    float every_s; /* between a vehicle's reports; 0 for as fast as they are acknowledged */
    float seconds; /* for which reports are made */
    float wait_s;  /* after that, for the last acknowledgements */
    int backlog;
    bool asks_each;                   /* every report requests its own ack, unlike an agent's */
    const struct mqtt_broker *shared; /* one connection for all; NULL gives each vehicle its own */
};

/* The configs are agents'. Returns once every report is acknowledged, the time is up, or a stop is requested. */
MUST_CHECK bool load_worker_run(const struct load_plan *plan, char *const *config_paths, int count,
                                const struct recording *recording, struct load_stats *stats, struct error *err);
