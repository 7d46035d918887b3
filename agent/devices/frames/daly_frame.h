/* Daly battery boards of the J, T, A, U, W and ND series:  A5  address  command  08  eight bytes  sum */
#pragma once

#include "agent/devices/frames/frame.h"

enum daly_command {
    DALY_PACK = 0x90,
    DALY_CELL_EXTREMES = 0x91,
    DALY_TEMP_EXTREMES = 0x92,
    DALY_SWITCHES = 0x93,
    DALY_STATUS = 0x94,
    DALY_CELLS = 0x95,
    DALY_TEMPS = 0x96,
    DALY_BALANCING = 0x97,
    DALY_FAULTS = 0x98,
    DALY_SET_DISCHARGE = 0xD9,
    DALY_SET_CHARGE = 0xDA,
};

enum daly_state {
    DALY_IDLE,
    DALY_CHARGING,
    DALY_DISCHARGING,
};

enum {
    DALY_BAUD = 9600,
    DALY_FRAME_BYTES = 13,
    DALY_FAULT_BITS = 52,
    DALY_LIST_MAX_FRAMES = 16,
    DALY_LIST_MAX_VALUES = 48,
};

/* Accumulated from the replies so far. */
struct daly_report {
    float pack_v, soc_pct;
    float current_a; /* positive on discharge for most boards, and on charge for some */
    int current_raw;
    struct daly_extreme {
        float value;
        int number;    /* from 1 */
    } highest, lowest; /* of the cells or of the temperatures */
    enum daly_state state;
    bool charge_on, discharge_on;
    float remaining_ah;
    int cell_count, temp_count, cycles;
    bool charger_present;
    uint64_t balancing, faults;
    int fault_code;
};

/* The numbered frames of a reply to DALY_CELLS or DALY_TEMPS. Starts zeroed. */
struct daly_list {
    uint32_t received;  /* by frame number */
    bool counts_from_0; /* as the specification has it; real boards count from 1 */
    uint8_t data[DALY_LIST_MAX_FRAMES + 1][7];
};

frame_measure daly_measure;

/* `value` is 1 to switch on, and otherwise 0. */
struct frame daly_request(enum daly_command command, uint8_t value);

/* The command that a frame answers, or -1 if it is not from a board: a sleeping one echoes the request. */
int daly_answers(const struct frame *frame);

/* Adds a single-frame reply to `report`. False for any other, and for the zeros that a waking board sends. */
bool daly_decode(const struct frame *frame, struct daly_report *report);

void daly_list_add(struct daly_list *list, const struct frame *frame);

/* Fills in up to `max` values and returns how many there are before the first gap. Only the board's status tells real
 * ones from padding. */
int daly_list_values(const struct daly_list *list, enum daly_command command, float *values, int max);

/* NULL for a bit that only reflects the board's own state of charge estimate. */
const char *daly_fault_name(int bit);
