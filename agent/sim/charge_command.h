/* `ampherd-sim charge`: the papers' charger experiments, with our figures beside theirs. */
#pragma once

#include "common/base/command.h"

int charge_command(struct invocation *call);
