/* The commands that start the agent and talk to it. */
#pragma once

#include "common/base/command.h"

int run_command(struct invocation *call);
int status_command(struct invocation *call);
int reset_command(struct invocation *call);
