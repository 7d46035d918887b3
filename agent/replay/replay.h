/* `ampherd-agent replay`: a log through the vehicle's gauge, one row out for each row in. */
#pragma once

#include "common/base/command.h"

int replay_command(struct invocation *call);
