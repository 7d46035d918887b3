/* `ampherd-sim load`: a large fleet's reports, for testing a server. */
#pragma once

#include "common/base/command.h"

enum {
    LOAD_MAX_VEHICLES = 100000
};

int load_command(struct invocation *call);
