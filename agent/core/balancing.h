/* Passive balancing: which banks should have their bleed resistors on. */
#pragma once

#include "common/monitor/protection.h"

struct balancer {
    uint32_t bleeding;        /* bit 0 is the first bank */
    float above_v[BANKS_MAX]; /* over the mean, smoothed */
};

/* A balancer starts as all zeros. Banks are matched only within each of `groups` equal runs of them. Returns
 * `bleeding`. */
uint32_t balancer_step(struct balancer *balancer, const struct battery_type *type, const struct protection *protection,
                       const struct pack_reading *screened, int groups, float dt_s);
