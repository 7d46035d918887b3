#include "agent/devices/board.h"

#include "common/base/clock.h"
#include "common/base/logging.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* After a silence, the pack was swapped if its charge has moved by more than a fast charge could. */
#define SWAP_JUMP_PCT 10.0f
#define FASTEST_PCT_PER_MINUTE 2.0f

enum {
    MISMATCHED_MAX_POLLS = 3
};

const char *const board_kind_names[BOARD_KIND_COUNT + 1] = {"none", "jbd", "daly", "m365", NULL};

static void close_board(struct device *device)
{
    serial_close(&((struct board *)device)->serial);
}

struct board *board_open(const struct board_config *config, int series)
{
    static const struct board_driver *const drivers[] = {
        [BOARD_JBD] = &jbd_driver, [BOARD_DALY] = &daly_driver, [BOARD_M365] = &m365_driver};
    const struct board_driver *driver = drivers[config->kind];
    struct board *board = device_new(driver->size, &(struct device){.fault = EVENT_BOARD_FAULT,
                                                                    .step = driver->step,
                                                                    .close = close_board,
                                                                    .acts = config->switching,
                                                                    .period_ms = driver->period_ms,
                                                                    .stale_ms = driver->stale_ms});
    snprintf(board->device.name, sizeof board->device.name, "%.8s board on %.60s", driver->name, config->port);
    board->config = *config;
    board->serial = serial_closed(&driver->protocol, board->config.port, config->baud);
    board->series = series;
    board->device.fallback.monitor.reading.current_a = READING_LOST;
    board->device.fallback.charger.is_unknown = true;
    board->device.fallback.monitor.banks_come_and_go = driver->may_lack_cells;
    for (int bank = 0; bank < series && !driver->may_lack_cells; bank++)
        board->device.fallback.monitor.reading.bank_v[bank] = READING_LOST;
    return board;
}

/* Of two sensors on one bank, the hotter is used. A sensor that the config names and the board lacks reads as
 * READING_LOST. */
static void map_sensors(const struct sensor_banks *named, const struct board_reading *reading, float *bank_temp_c)
{
    int count = named->count ? named->count : reading->temp_count;
    for (int i = 0; i < count; i++) {
        int bank = named->count ? named->banks[i] : (2 * i + 1) * reading->cell_count / (2 * count);
        if (bank != NO_BANK)
            bank_temp_c[bank] = fmaxf(bank_temp_c[bank], i < reading->temp_count ? reading->temp_c[i] : READING_LOST);
    }
}

static void log_banks_without_sensors(const struct board *board, const float *bank_temp_c)
{
    AUTO_TEXT struct text bare = {0};
    for (int bank = 0; bank < board->series; bank++) {
        if (isnan(bank_temp_c[bank]))
            text_printf(&bare, "%s%d", bare.length ? ", " : "", bank + 1);
    }
    if (bare.length)
        log_info("%s: no temperature sensor on bank %s", board->device.name, text_string(&bare));
}

static bool is_another_pack(const struct board_reading *last, const struct board_reading *now, int64_t silent_ms)
{
    float possible_pct = SWAP_JUMP_PCT + FASTEST_PCT_PER_MINUTE * (float)silent_ms / MS_PER_MINUTE;
    return now->made != last->made || abs(now->cycles - last->cycles) > 1 ||
           fabsf(now->soc_pct - last->soc_pct) > possible_pct;
}

bool board_observe(struct board *board, const struct board_reading *reading, struct observation *seen,
                   struct error *err)
{
    if (board->series && reading->cell_count != board->series)
        return error_set(err, "it has %d cells in series, but battery.series is %d", reading->cell_count,
                         board->series);
    struct pack_reading *pack = &seen->input.monitor.reading;
    pack->voltage_v = reading->pack_v;
    pack->current_a = reading->current_a;
    memcpy(pack->bank_v, reading->cell_v, (size_t)reading->cell_count * sizeof *pack->bank_v);
    map_sensors(&board->config.sensors, reading, pack->bank_temp_c);

    int64_t now_ms = clock_monotonic_ms();
    if (board->read_ms == 0) {
        log_banks_without_sensors(board, pack->bank_temp_c);
    } else if (now_ms - board->read_ms > board->device.stale_ms) {
        seen->pack_swapped = is_another_pack(&board->last, reading, now_ms - board->read_ms);
        board->is_acknowledged = false;
    }
    board->read_ms = now_ms;
    board->last = *reading;
    return true;
}

bool board_must_switch(struct board *board, const struct decisions *decisions)
{
    if (decisions) {
        struct switches desired = {decisions->output.monitor.protection.charge_allowed,
                                   decisions->output.monitor.protection.discharge_allowed};
        if (desired.charge_on != board->desired.charge_on || desired.discharge_on != board->desired.discharge_on)
            board->is_acknowledged = false;
        board->desired = desired;
        board->has_desired = true;
    }
    return board->has_desired && !board->is_acknowledged;
}

void board_check_switches(struct board *board, struct switches conducting, struct observation *seen)
{
    if (!board->has_desired)
        return;
    bool stuck_on = (conducting.charge_on && !board->desired.charge_on) ||
                    (conducting.discharge_on && !board->desired.discharge_on);
    board->is_acknowledged &= !stuck_on;
    if (board->is_acknowledged)
        board->mismatched_polls = 0;
    else if (board->mismatched_polls < MISMATCHED_MAX_POLLS)
        board->mismatched_polls++;
    if (board->mismatched_polls == MISMATCHED_MAX_POLLS)
        conditions_set(&seen->conditions, EVENT_SWITCH_FAULT, "%s: %s", board->device.name,
                       stuck_on ? "it does not switch off when told to" : "it does not take the switch command");
}

void board_emit_trips(uint64_t bits, const char *(*name_of)(int bit), struct observation *seen)
{
    AUTO_TEXT struct text names = {0};
    const char *previous = NULL;
    for (int bit = 0; bits; bit++, bits >>= 1) {
        const char *name = bits & 1 ? name_of(bit) : NULL;
        if (name && name != previous)
            text_printf(&names, "%s%s", names.length ? ", " : "", name);
        previous = name;
    }
    if (names.length)
        conditions_set(&seen->conditions, EVENT_BOARD_ALARM, "%s", text_string(&names));
}
