/* `ampherd-server train`: runs the oldest unfinished training, from the stored rides to a model in the registry. */
#pragma once

#include "common/base/command.h"

int train_command(struct invocation *call);
