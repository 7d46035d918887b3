#include "agent/devices/source.h"

#include <math.h>

void observation_clear(struct observation *observation)
{
    *observation =
        (struct observation){.lat = NAN, .lon = NAN, .odometer_km = NAN, .controller_temp_c = NAN, .motor_temp_c = NAN};
    control_input_clear(&observation->input);
}
