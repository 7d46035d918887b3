/* The commands with which a person or a test controls an emulated scooter. */
#pragma once

#include "agent/sim/emulator/port.h"

#include <stdio.h>

/* Carries out one line, such as "throttle 0.5". `ports` ends with one that has no emulator. */
MUST_CHECK bool script_execute(char *words, struct emulation *emulation, struct emulated_port *ports,
                               struct error *err);

/* For SETTING_CUSTOM: turns on the quirks in a list with commas. */
MUST_CHECK bool script_parse_quirks(void *emulation, const char *names, struct error *err);
