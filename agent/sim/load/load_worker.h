/* The vehicles of a load that one process plays, and their connections. */
#pragma once

#include "agent/sim/load/load_vehicle.h"

struct load_plan {
    float every_s; /* between a vehicle's reports; 0 for as fast as they are acknowledged */
    float seconds; /* for which reports are made */
    float wait_s;  /* after that, for the last acknowledgements */
    int backlog;
    bool asks_each;                   /* report for an acknowledgement of its own, which an agent does not */
    const struct mqtt_broker *shared; /* one connection for all; NULL gives each vehicle its own */
};

/* The configs are agents'. Returns once all is settled, the time is up, or a stop is requested. */
MUST_CHECK bool load_worker_run(const struct load_plan *plan, char *const *config_paths, int count,
                                const struct recording *recording, struct load_stats *stats, struct error *err);
