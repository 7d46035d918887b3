#include "agent/sim/emulator/emulation.h"

#include <math.h>

#define BOARD_PERIOD_S 0.1
#define COMMAND_TIMEOUT_S 0.5
#define CAP_TAPER_KMH 1.5
#define OPEN_SENSOR_C (-40)

const struct quirk_type quirk_types[QUIRK_COUNT] = {
    [QUIRK_SPLIT] = {"split", "frames arrive in pieces"},
    [QUIRK_CORRUPT] = {"corrupt", "one frame in 13 has a flipped bit"},
    [QUIRK_NOISE] = {"noise", "stray bytes, false starts among them, come between frames"},
    [QUIRK_GARBAGE] = {"garbage", "only stray bytes come, as from another protocol"},
    [QUIRK_SILENT] = {"silent", "nothing comes"},
    [QUIRK_SLOW] = {"slow", "each answer takes two seconds"},
    [QUIRK_TRIPPED] = {"tripped", "the board's own protection has tripped, and the controller is too hot"},
    [QUIRK_ZERO_PACK] = {"zero-pack", "board: the pack reads 0 V"},
    [QUIRK_ZERO_CELL] = {"zero-cell", "board: the last cell reads 0 V"},
    [QUIRK_ZERO_CHARGE] = {"zero-charge", "board: its own gauge reads 0 %"},
    [QUIRK_NO_SENSORS] = {"no-sensors", "JBD, Daly: it has no temperature sensors"},
    [QUIRK_OPEN_SENSOR] = {"open-sensor", "JBD, Daly: the first sensor reads -40 C"},
    [QUIRK_STUCK_SWITCH] = {"stuck-switch", "JBD, Daly: the switch command does nothing"},
    [QUIRK_SLEEPY] = {"sleepy", "JBD: it ignores the first request after a pause"},
    [QUIRK_UNNAMED] = {"unnamed", "JBD: replies have A5 in place of the register"},
    [QUIRK_TAIL] = {"tail", "JBD: nine more bytes follow the temperatures"},
    [QUIRK_TENFOLD] = {"tenfold", "JBD: current and capacity come in tenfold units"},
    [QUIRK_CURRENT_FLOOR] = {"current-floor", "JBD: less than 0.3 A reads as none"},
    [QUIRK_INVERTED] = {"inverted", "Daly: charge is positive"},
    [QUIRK_FROM_ZERO] = {"from-zero", "Daly: frames are numbered from 0"},
    [QUIRK_ALL_FRAMES] = {"all-frames", "Daly: all 16 frames come, padded with what looks like cells"},
    [QUIRK_ECHO] = {"echo", "Daly: asleep, it echoes each request"},
    [QUIRK_ZEROS] = {"zeros", "Daly: asleep, it answers with zeros"},
    [QUIRK_REPLACEMENT] = {"replacement", "M365: the bus runs at 76800 baud"},
    [QUIRK_NO_CELLS] = {"no-cells", "M365: the master never asks for the cells"},
    [QUIRK_DASHBOARD] = {"dashboard", "M365: it is the wrong bus, with no battery on it"},
    [QUIRK_TEXT] = {"text", "VESC: text, short and long, comes before replies"},
    [QUIRK_FIRMWARE_3] = {"firmware-3", "VESC: short values, with no speed and no limits"},
    [QUIRK_FIRMWARE_2] = {"firmware-2", "VESC: values in the obsolete layout"},
    [QUIRK_NO_FIX] = {"no-fix", "receiver: it sees no satellites"},
    [QUIRK_ROLLED_OVER] = {"rolled-over", "receiver: its date is 1,024 weeks behind"},
};

static void fit_pack(struct emulation *emulation, struct battery_type type, double soc, double temp_c)
{
    struct sim_pack_options options = sim_pack_typical;
    options.seed = (uint64_t)++emulation->pack_number;
    options.soc = soc;
    options.ambient_c = temp_c;
    sim_pack_init(&emulation->pack, &type, &options);
    sim_pack_read(&emulation->pack, &emulation->reading);
    emulation->charge_blocked = emulation->discharge_blocked = false;
}

void emulation_init(struct emulation *emulation, const struct battery_type *type, double soc, double temp_c)
{
    emulation->scooter = (struct sim_scooter){.vehicle = sim_vehicle_for(type), .rider_kg = 75};
    emulation->cap_kmh = emulation->scooter.vehicle.top_kmh;
    emulation->battery_max_a = emulation->regen_max_a = emulation->scooter.vehicle.battery_max_a;
    fit_pack(emulation, *type, soc, temp_c);
}

void emulation_swap_pack(struct emulation *emulation, double soc)
{
    fit_pack(emulation, emulation->pack.type, soc, emulation->pack.ambient_c);
}

static bool conducts_discharge(const struct emulation *emulation)
{
    return !emulation->discharge_blocked && !emulation->quirks[QUIRK_TRIPPED];
}

static double motor_a(const struct emulation *emulation)
{
    const struct sim_vehicle *vehicle = &emulation->scooter.vehicle;
    if (emulation->levers_only)
        return emulation->time_s - emulation->commanded_s < COMMAND_TIMEOUT_S ? emulation->commanded_a : 0;
    if (emulation->brake > 0)
        return -emulation->brake * vehicle->regen_max_a;
    double headroom = (emulation->cap_kmh - emulation->scooter.speed_kmh) / CAP_TAPER_KMH;
    return fmin(emulation->throttle, fmax(headroom, 0)) * vehicle->motor_max_a;
}

void emulation_step(struct emulation *emulation, double dt_s)
{
    struct sim_pack *pack = &emulation->pack;
    emulation->time_s += dt_s;
    if (emulation->charger_a > 0) {
        double max_a = emulation->charge_blocked ? 0 : emulation->charger_a;
        emulation->scooter.speed_kmh = emulation->scooter.motor_a = 0;
        sim_pack_step(pack, sim_pack_charging_current(pack, max_a, pack->type.cell.max_v, dt_s), dt_s);
    } else {
        struct sim_controls controls = {
            .motor_a = motor_a(emulation),
            .brake = emulation->brake / 2,
            .discharge_max_a = conducts_discharge(emulation) ? emulation->battery_max_a : 0,
            .charge_max_a = emulation->charge_blocked ? 0 : emulation->regen_max_a,
        };
        sim_scooter_step(&emulation->scooter, pack, &controls, dt_s);
        emulation->unread_as += pack->current_a * dt_s;
    }
    emulation->unread_s += dt_s;
    if (emulation->time_s - emulation->read_s >= BOARD_PERIOD_S) {
        sim_pack_read(pack, &emulation->reading);
        emulation->read_s = emulation->time_s;
    }
}

struct board_view emulation_board(const struct emulation *emulation)
{
    const bool *quirks = emulation->quirks;
    const struct pack_reading *reading = &emulation->reading;
    struct board_view view = {
        .cells = emulation->pack.type.series,
        .sensors = quirks[QUIRK_NO_SENSORS] ? 0 : EMULATED_SENSORS,
        .pack_v = quirks[QUIRK_ZERO_PACK] ? 0 : reading->voltage_v,
        .current_a = reading->current_a,
        .soc = quirks[QUIRK_ZERO_CHARGE] ? 0 : fmin(fmax(sim_pack_truth(&emulation->pack).soc, 0), 1),
        .capacity_ah = battery_type_capacity_ah(&emulation->pack.type),
        .charge_on = !emulation->charge_blocked,
        .discharge_on = conducts_discharge(emulation),
    };
    for (int i = 0; i < view.cells; i++)
        view.cell_v[i] = reading->bank_v[i];
    view.temp_c[0] = quirks[QUIRK_OPEN_SENSOR] ? OPEN_SENSOR_C : reading->bank_temp_c[view.cells / 4];
    view.temp_c[1] = reading->bank_temp_c[3 * view.cells / 4];
    if (quirks[QUIRK_ZERO_CELL])
        view.cell_v[view.cells - 1] = 0;
    return view;
}
