/* Code shared by the battery board (BMS) drivers: mapping cells and sensors to banks, detecting a pack swap, and
 * controlling the charge and discharge switches. */
#pragma once

#include "agent/devices/device.h"
#include "agent/devices/serial.h"
#include "common/base/file.h"

enum board_kind {
    BOARD_NONE,
    BOARD_JBD,
    BOARD_DALY,
    BOARD_M365,
    BOARD_KIND_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const board_kind_names[BOARD_KIND_COUNT + 1];

struct board_config {
    enum board_kind kind;
    char port[PATH_SIZE];
    int baud;
    bool switching;
    bool invert_current;
    struct sensor_banks {
        int count;            /* 0 spreads them evenly */
        int banks[BANKS_MAX]; /* from 0, or NO_BANK for a sensor that is not on a bank */
    } sensors;
};

struct board_reading {
    float pack_v, current_a;
    int cell_count, temp_count;
    float cell_v[BANKS_MAX], temp_c[BANKS_MAX];

    /* Used only to detect a pack swap. */
    float soc_pct;
    uint32_t made;
    int cycles;
};

struct switches {
    bool charge_on, discharge_on;
};

/* The first member of each board's driver. */
struct board {
    struct device device;
    struct serial serial;
    struct board_config config;
    int series;

    int64_t read_ms; /* 0 before the first reading */
    struct board_reading last;

    /* Kept apart from the board's reported state. Otherwise we would write a temporary trip of the board's back to it,
     * and so make it permanent. */
    bool has_desired, is_acknowledged;
    struct switches desired;
    int mismatched_polls;
};

/* Copies `config`. A `series` of 0 takes any number of cells. */
struct board *board_open(const struct board_config *config, int series);

/* For the drivers. */

struct board_driver {
    const char *name;
    size_t size;
    struct serial_protocol protocol;
    int period_ms, stale_ms;
    bool may_lack_cells; /* missing cell voltages are then no sensor fault */
    bool (*step)(struct device *device, const struct decisions *decisions, struct observation *seen, struct error *err);
};

extern const struct board_driver jbd_driver, daly_driver, m365_driver;

MUST_CHECK bool board_observe(struct board *board, const struct board_reading *reading, struct observation *seen,
                              struct error *err);

/* Takes the decisions, if any. Returns whether `board->desired` must be sent; set `is_acknowledged` once it is
 * acknowledged. */
bool board_must_switch(struct board *board, const struct decisions *decisions);

/* Compares the desired switch states with those that the board reports. A switch that is off when we want it on is the
 * board's own trip. */
void board_check_switches(struct board *board, struct switches conducting, struct observation *seen);

/* Raises a condition that lists the set bits by name. `name_of` gives NULL for a bit to leave out. */
void board_emit_trips(uint64_t bits, const char *(*name_of)(int bit), struct observation *seen);
