#include "agent/sim/vehicle.h"

#include "agent/sim/cell.h"

#include <math.h>

/* A real vehicle takes a pack this many times larger or smaller than its own. */
#define PACK_SIZE_LATITUDE 1.7

const char *const sim_vehicle_names[SIM_VEHICLE_COUNT + 1] = {"kick-scooter", "seated-scooter", "moped", NULL};

static const struct sim_vehicle presets[SIM_VEHICLE_COUNT] = {
    [SIM_KICK_SCOOTER] =
        {
            .battery = {.id = "sim-36v", .cell = {CHEMISTRY_NMC, 3.1f, 2.5f, 4.2f}, .series = 10, .parallel = 4},
            .size = 1,
            .mass_kg = 15,
            .drag_area_m2 = 0.55,
            .rolling = 0.022,
            .top_kmh = 25,
            .force_n_per_a = 3.6,
            .motor_ohm = 0.25,
            .motor_max_a = 35,
            .regen_max_a = 15,
            .battery_max_a = 18,
            .awake_w = 5,
            .asleep_w = 0.25,
        },
    [SIM_SEATED_SCOOTER] =
        {
            .battery = {.id = "sim-48v", .cell = {CHEMISTRY_LEAD_ACID, 50, 10.25f, 14.4f}, .series = 4, .parallel = 1},
            .size = 1,
            .mass_kg = 120,
            .drag_area_m2 = 0.6,
            .rolling = 0.017,
            .top_kmh = 45,
            .force_n_per_a = 3,
            .motor_ohm = 0.1,
            .motor_max_a = 130,
            .regen_max_a = 30,
            .battery_max_a = 90,
            .awake_w = 30,
            .asleep_w = 0.4,
        },
    [SIM_MOPED] =
        {
            .battery = {.id = "sim-72v", .cell = {CHEMISTRY_NMC, 3, 2.5f, 4.2f}, .series = 20, .parallel = 12},
            .size = 1,
            .mass_kg = 95,
            .drag_area_m2 = 0.65,
            .rolling = 0.015,
            .top_kmh = 45,
            .force_n_per_a = 4,
            .motor_ohm = 0.08,
            .motor_max_a = 120,
            .regen_max_a = 35,
            .battery_max_a = 55,
            .awake_w = 25,
            .asleep_w = 0.4,
        },
};

struct sim_vehicle sim_vehicle_preset(enum sim_vehicle_kind kind)
{
    struct sim_vehicle vehicle = presets[kind];
    protection_limits_unset(&vehicle.battery.limits);
    battery_type_fill_limits(&vehicle.battery);
    return vehicle;
}

static double half_charged_v(const struct battery_type *battery)
{
    struct sim_cell cell;
    sim_cell_init(&cell, &battery->cell, 0.5, 25);
    return sim_cell_ocv(&cell) * battery->series;
}

static double energy_wh(const struct battery_type *battery)
{
    return half_charged_v(battery) * battery->cell.capacity_ah * battery->parallel;
}

struct sim_vehicle sim_vehicle_for(const struct battery_type *battery)
{
    double between_wh = sqrt(energy_wh(&presets[SIM_KICK_SCOOTER].battery) * energy_wh(&presets[SIM_MOPED].battery));
    struct sim_vehicle vehicle = presets[energy_wh(battery) < between_wh ? SIM_KICK_SCOOTER : SIM_MOPED];
    if (battery->cell.chemistry == CHEMISTRY_LEAD_ACID)
        vehicle = presets[SIM_SEATED_SCOOTER];

    double energy_ratio = energy_wh(battery) / energy_wh(&vehicle.battery);
    double voltage_ratio = half_charged_v(battery) / half_charged_v(&vehicle.battery);
    double size = fabs(log(energy_ratio)) < log(PACK_SIZE_LATITUDE) ? 1 : energy_ratio;

    vehicle.battery = *battery;
    vehicle.size = size;
    vehicle.force_n_per_a *= voltage_ratio;
    vehicle.motor_ohm *= voltage_ratio * voltage_ratio / size;
    vehicle.motor_max_a *= size / voltage_ratio;
    vehicle.regen_max_a *= size / voltage_ratio;
    vehicle.battery_max_a *= fmin(size, energy_ratio) / voltage_ratio;
    vehicle.awake_w *= size;
    vehicle.asleep_w *= size;
    return vehicle;
}
