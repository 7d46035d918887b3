/* All that a microcontroller would keep in RAM to run the core. The arrays are sized for the most banks. */
#include "agent/core/control.h"

_Static_assert(BANKS_MAX >= 20, "the budget is for 20 banks");

struct control firmware_control;
struct control_input firmware_input;
struct cell_model firmware_model; /* an update replaces it, so it is not in flash */
