#include "common/battery/situation.h"

#include <stddef.h>

const char *const situation_names[SITUATION_COUNT + 1] = {
    "unknown", "parked", "charging", "congested", "free-flowing", "climbing", NULL,
};
