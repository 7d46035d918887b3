#pragma once

#include "common/base/command.h"

int import_command(struct invocation *call);
