/* A control state as members of a JSON object, the same in the REST API and in the agent's status. */
#pragma once

#include "common/base/json.h"
#include "common/battery/control_state.h"

/* What is not known is null, or an empty list. */
void control_state_write(const struct control_state *state, int bank_count, json_object *object);
