/* `ampherd-sim fleet`: real agents on simulated vehicles, a thread each. */
#pragma once

#include "common/base/command.h"

/* In one process, as the MQTT library serves them all from one thread. */
enum {
    FLEET_MAX_VEHICLES = 500
};

int fleet_command(struct invocation *call);
