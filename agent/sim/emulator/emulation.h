/* A simulated scooter as its devices see it. The emulators in this folder build their frames from the protocols'
 * descriptions and share no code with the drivers, so that a mistake on one side shows. */
#pragma once

#include "agent/sim/scooter.h"
#include "common/base/random.h"

/* Ways in which real devices have been seen to behave. One that does not apply to a device leaves it alone. */
enum quirk {
    QUIRK_SPLIT,
    QUIRK_CORRUPT,
    QUIRK_NOISE,
    QUIRK_GARBAGE,
    QUIRK_SILENT,
    QUIRK_SLOW,
    QUIRK_TRIPPED,
    QUIRK_ZERO_PACK,
    QUIRK_ZERO_CELL,
    QUIRK_ZERO_CHARGE,
    QUIRK_NO_SENSORS,
    QUIRK_OPEN_SENSOR,
    QUIRK_STUCK_SWITCH,
    QUIRK_SLEEPY,
    QUIRK_UNNAMED,
    QUIRK_TAIL,
    QUIRK_TENFOLD,
    QUIRK_CURRENT_FLOOR,
    QUIRK_INVERTED,
    QUIRK_FROM_ZERO,
    QUIRK_ALL_FRAMES,
    QUIRK_ECHO,
    QUIRK_ZEROS,
    QUIRK_REPLACEMENT,
    QUIRK_NO_CELLS,
    QUIRK_DASHBOARD,
    QUIRK_TEXT,
    QUIRK_FIRMWARE_3,
    QUIRK_FIRMWARE_2,
    QUIRK_NO_FIX,
    QUIRK_ROLLED_OVER,
    QUIRK_COUNT,
};

struct quirk_type {
    const char *name;
    const char *help;
};

extern const struct quirk_type quirk_types[QUIRK_COUNT];

enum {
    EMULATED_SENSORS = 2,
    EMULATED_POLES = 30,
};

#define EMULATED_WHEEL_M 0.25

struct emulation {
    struct sim_scooter scooter;
    struct sim_pack pack;
    int pack_number;
    bool quirks[QUIRK_COUNT];
    struct random random;
    double time_s;

    double throttle, brake; /* from 0 to 1 */
    double charger_a;       /* 0 when none is plugged in */

    double receiver_ahead_s; /* of the system's clock */

    /* The battery board */
    struct pack_reading reading;
    double read_s;
    bool charge_blocked, discharge_blocked; /* by command */

    /* The motor controller */
    bool levers_only;                /* it reads the levers, and leaves the motor to commands */
    double commanded_a, commanded_s; /* the last command for the motor, and when it came */
    double cap_kmh, battery_max_a, regen_max_a;
    double unread_as, unread_s; /* the battery's current since the last request for it */
};

void emulation_init(struct emulation *emulation, const struct battery_type *type, double soc, double temp_c);
void emulation_step(struct emulation *emulation, double dt_s);
void emulation_swap_pack(struct emulation *emulation, double soc);

/* What a battery board reports, with the quirks that all boards share. */
struct board_view {
    int cells, sensors;
    double pack_v, current_a, soc, capacity_ah;
    double cell_v[BANKS_MAX], temp_c[EMULATED_SENSORS];
    bool charge_on, discharge_on;
};

struct board_view emulation_board(const struct emulation *emulation);
