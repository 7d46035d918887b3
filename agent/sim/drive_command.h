/* `ampherd-sim drive`: the road tests of "Intelligent Control of Electric Scooters", simulated. */
#pragma once

#include "common/base/command.h"

int drive_command(struct invocation *call);
