/* A real vehicle: the devices that agent.conf names, as one source.
 *
 * It observes 4 times a second when watching, 10 times when it sets caps, and 50 times when it drives a motor or a
 * charger. Where two devices measure the same thing, the first of these is used: Linux inputs, the battery board, the
 * motor controller, gpsd. */
#pragma once

#include "agent/devices/devices_config.h"

/* Copies the config. A device that is not there is no error, but a fault from which it recovers. `active` holds the
 * conditions that were active when the agent last stopped. */
struct source *devices_source_open(const struct devices_config *config, const struct battery_type *type,
                                   const struct conditions *active, struct error *err);
