/* `ampherd-sim emulate`: a scooter's devices on pseudo-terminals, controlled from standard input. */
#pragma once

#include "common/base/command.h"

int emulate_command(struct invocation *call);
