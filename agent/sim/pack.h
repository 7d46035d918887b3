/* A simulated pack of any battery type: banks that differ, heat and age, behind imperfect sensors.
 *
 *     sim_pack_init(&pack, &type, &options);
 *     sim_pack_step(&pack, current_a, dt_s);
 *     sim_pack_read(&pack, &reading);
 *
 * It is a plain value: copy it to try something. It has no protection. Faults are injected by writing to a bank, a cell
 * or a sensor between steps:
 *
 *     pack.banks[2].heater_w = 5;                            a bank that heats with no current
 *     pack.banks[2].leak_a = 0.05;                           a bank that drains at rest
 *     pack.banks[2].cell.health = 0.7;                       a weak bank
 *     pack.banks[0].cell.sulphation = 0.3;                   lead-acid left empty for a month
 *     pack.banks[2].temp_sensor.fault = SIM_SENSOR_OPEN;
 *     pack.current_sensor.offset = 0.2; */
#pragma once

#include "agent/sim/cell.h"
#include "agent/sim/sensor.h"
#include "common/battery/reading.h"

#include <stdbool.h>

struct sim_pack_options {
    uint64_t seed;
    double soc; /* from 0 to 1 */
    double ambient_c;
    double health;       /* 1 is new, 0.8 worn out */
    double bank_spread;  /* 1 for a typical pack, 0 for identical banks */
    double sensor_error; /* 1 for a typical battery board, 0 for perfect sensors */
};

/* Full, new and typical, at 25 C. */
extern const struct sim_pack_options sim_pack_typical;

struct sim_bank {
    struct sim_cell cell; /* all of the bank's cells as one; `cell.temp_c` is its true temperature */
    double voltage_v;     /* true, at the end of the last step */
    bool bleeding;        /* its balancing resistor is on */
    double heater_w;
    double leak_a; /* an internal short, which also warms the bank */
    struct sim_sensor voltage_sensor, temp_sensor;
};

struct sim_pack {
    struct battery_type type;
    double ambient_c;
    double bleed_ohm;             /* by default it draws C/50 */
    double heat_capacity_j_per_k; /* of a bank */
    struct sim_bank banks[BANKS_MAX];
    struct sim_sensor current_sensor, voltage_sensor;
    struct random random;

    double current_a, voltage_v; /* true, at the end of the last step */
    double drawn_ah, drawn_wh;   /* net, at the terminals, since the start */
    double heat_j;               /* made in the cells since the start */
    double unread_as, unread_s;  /* since the last reading */
};

/* The true state, which no sensor measures. */
struct sim_pack_truth {
    double soc;         /* of `capacity_ah` */
    double capacity_ah; /* at a vanishing current, from the first bank full to the first bank empty */
    double depth_ah;    /* what it takes until the first bank is full */
    double health;      /* of the weakest bank */
    double min_bank_soc, max_bank_soc;
    double min_bank_v, max_bank_v;
    double max_temp_c;
};

void sim_pack_init(struct sim_pack *pack, const struct battery_type *type, const struct sim_pack_options *options);

/* Puts one bank at rest at this charge, from 0 to 1. */
void sim_pack_set_bank_soc(struct sim_pack *pack, int bank, double soc);

/* Holds a current, positive on discharge, for any time from 0 s up. */
void sim_pack_step(struct sim_pack *pack, double current_a, double dt_s);

/* The true voltage if this current flowed now. */
double sim_pack_voltage_at(const struct sim_pack *pack, double current_a);

/* The current that gives this power now (negative to charge), or that gives the most if the pack has less. */
double sim_pack_current_for_power(const struct sim_pack *pack, double power_w);

/* The current to hold for `dt_s`, at most `max_a` in size and never positive, that a constant-current,
 * constant-voltage charger would give so that no bank ends above `bank_v`. */
double sim_pack_charging_current(const struct sim_pack *pack, double max_a, double bank_v, double dt_s);

/* The current is the mean since the last reading. Speed is left unknown. */
void sim_pack_read(struct sim_pack *pack, struct pack_reading *reading);

struct sim_pack_truth sim_pack_truth(const struct sim_pack *pack);

/* State of health as a laboratory would measure it, on a copy: what the pack gives from full at 25 C and 1C, or C/20
 * for lead-acid, as a percentage of its rating. */
double sim_pack_tested_soh_pct(const struct sim_pack *pack);
