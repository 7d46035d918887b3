/* The short-lived part of a monitor's state, by name. Only a checkpoint saves it, so a microcontroller needs none of
 * these tables. A member that is added to the monitor needs a row here, unless each step works it out afresh. */
#pragma once

#include "common/battery/field.h"

/* In `struct monitor`. */
extern const struct field_group checkpoint_groups[];
