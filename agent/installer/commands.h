/* Help for whoever wires a vehicle. */
#pragma once

#include "common/base/command.h"

enum {
    DECODE_MAX_BYTES = 4096
};

int decode_command(struct invocation *call);
int probe_command(struct invocation *call);
