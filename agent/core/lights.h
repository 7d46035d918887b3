/* The pack's lights: three for each bank, and one for heat. */
#pragma once

#include "common/battery/control_state.h"
#include "common/monitor/protection.h"

struct lights {
    enum bank_light banks[BANKS_MAX];
    bool thermal; /* heat has tripped a rule or raised an early warning */
};

/* Updates `lights`, which start as all zeros. A bank whose charge is NAN is judged by its voltage. */
void lights_step(struct lights *lights, const struct battery_type *type, const struct protection *protection,
                 const struct pack_reading *screened, const float bank_soc_pct[BANKS_MAX]);
