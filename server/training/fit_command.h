/* `ampherd-server fit`: logs in, a model file out. */
#pragma once

#include "common/base/command.h"

int fit_command(struct invocation *call);
