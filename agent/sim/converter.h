/* A step-down converter that charges a battery, averaged over its switching cycle. Its diode lets no current back. */
#pragma once

#include "agent/sim/sensor.h"

struct sim_converter {
    double supply_v;
    double inductor_h, inductor_ohm;
    int duty_steps;
    struct sim_sensor current_sensor, voltage_sensor;

    double charge_a; /* true, at the end of the last step */
};

/* That of Sivert, Betin and Bécar: 24 V, 10 mΩ, 8 bits of duty and 9.4 counts to the ampere. They give the inductance
 * only as far from both the switching period and the regulator's, and no figure for noise. */
extern const struct sim_converter sim_converter_of_paper;

/* Holds a duty, from 0 to 1, against a battery that is a voltage behind a resistance. */
void sim_converter_step(struct sim_converter *converter, double duty, double battery_v, double battery_ohm,
                        double dt_s);
