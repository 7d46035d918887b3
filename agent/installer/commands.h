/* Commands for wiring up a vehicle: `decode` and `probe`. */
#pragma once

#include "common/base/command.h"

enum {
    DECODE_MAX_BYTES = 4096
};

int decode_command(struct invocation *call);
int probe_command(struct invocation *call);
