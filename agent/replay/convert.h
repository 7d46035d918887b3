/* `ampherd-agent convert`: any log that we can read, as our own CSV. */
#pragma once

#include "common/base/command.h"

int convert_command(struct invocation *call);
