#include "agent/sim/sensor.h"

#include <math.h>

struct sim_sensor sim_sensor_from_batch(const struct sim_sensor *batch, double scale, struct random *random)
{
    struct sim_sensor sensor = *batch;
    sensor.gain_error *= scale * random_normal(random);
    sensor.offset *= scale * random_normal(random);
    sensor.noise *= scale;
    sensor.step *= scale;
    sensor.last = NAN;
    return sensor;
}

float sim_sensor_read(struct sim_sensor *sensor, double truth, struct random *random)
{
    if (sensor->fault == SIM_SENSOR_OPEN)
        return (float)sensor->open_value;
    if (sensor->fault == SIM_SENSOR_SILENT)
        return NAN;
    if (sensor->fault == SIM_SENSOR_STUCK && !isnan(sensor->last))
        return sensor->last;

    /* Triangular noise of unit variance: near enough to normal, at a fraction of the cost. */
    double noise = sqrt(6) * (random_between(random, 0, 1) + random_between(random, -1, 0));
    double value = truth * (1 + sensor->gain_error) + sensor->offset + sensor->noise * noise;
    sensor->last = (float)(sensor->step > 0 ? round(value / sensor->step) * sensor->step : value);
    return sensor->last;
}
