/* What the battery boards' drivers share: from cells and sensors to banks, noticing a swap, and minding the switches.
 */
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

    /* These only tell one pack from another. */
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

    /* Our own wish is kept apart from the board's state, or its passing trip would become our lock. */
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
    bool may_lack_cells; /* its silence then does not count against the banks' sensors */
    bool (*step)(struct device *device, const struct decisions *decisions, struct observation *seen, struct error *err);
};

extern const struct board_driver jbd_driver, daly_driver, m365_driver;

MUST_CHECK bool board_observe(struct board *board, const struct board_reading *reading, struct observation *seen,
                              struct error *err);

/* Takes the decisions, if any. Returns whether `board->wish` must be sent; set `is_acknowledged` once it is
 * acknowledged. */
bool board_must_switch(struct board *board, const struct decisions *decisions);

/* Checks the board's word against what conducts. A switch that is off against our wish is the board's own trip. */
void board_check_switches(struct board *board, struct switches conducting, struct observation *seen);

/* Raises a condition that lists the set bits by name. `name_of` gives NULL for a bit to leave out. */
void board_emit_trips(uint64_t bits, const char *(*name_of)(int bit), struct observation *seen);
