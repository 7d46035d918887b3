#include "common/wire/update_status.h"

#include <stddef.h>

const char *const update_phase_names[UPDATE_PHASE_COUNT + 1] = {
    "running", "shadow", "probation", "refused", "going_back", "reverted", "lost", "ready", NULL,
};
