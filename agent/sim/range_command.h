/* `ampherd-sim range RIDE...`: how right the range is, and whether the safe speed gets riders there. */
#pragma once

#include "common/base/command.h"

enum {
    RANGE_RIDES_MOST = 1000
};

int range_command(struct invocation *call);
