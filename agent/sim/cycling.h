/* `ampherd-sim cycle`: the experiment of Lee, Shiah, Lee and Wu on a simulated battery. A 12 V 50 Ah lead-acid block is
 * discharged by a repeated drive pattern to 10.25 V and charged again, while `fnn-cmac` and `counting` watch. */
#pragma once

#include "common/base/command.h"

int cycling_command(struct invocation *call);
