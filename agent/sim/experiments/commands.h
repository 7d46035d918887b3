/* The commands of ampherd-sim that measure our designs on simulated hardware. Each has a file of its name. */
#pragma once

#include "common/base/command.h"

enum {
    RANGE_RIDES_MAX = 1000
};

int charge_command(struct invocation *call);
int cycle_command(struct invocation *call);
int drive_command(struct invocation *call);
int range_command(struct invocation *call);
