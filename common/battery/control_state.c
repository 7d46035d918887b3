#include "common/battery/control_state.h"

const char *const charge_stage_names[CHARGE_STAGE_COUNT + 1] = {
    "off",   "check", "precharge", "recovery", "constant-current", "pulses", "constant-voltage",
    "float", "done",  "paused",    "refused",  "timed-out",        "fault",  NULL,
};

const char *const bank_light_names[LIGHT_COUNT + 1] = {"unlit", "red", "yellow", "green", NULL};

const char *const speed_cap_names[CAP_COUNT + 1] = {"none", "protection", "operator", "destination", NULL};
