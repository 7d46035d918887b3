#include "agent/sim/scooter.h"

#include <math.h>

#define GRAVITY_M_S2 9.81
#define AIR_KG_K_PER_M3 353.0 /* density times temperature, at sea level */
#define ZERO_C_IN_K 273.15
#define TURNING_MASS 1.04   /* wheels and rotor add to the inertia */
#define ROLLING_PER_K 0.006 /* cold rubber rolls harder */
#define ROLLING_RATED_AT_C 20.0
#define BRAKE_M_S2 4.0
#define CONVERTER_EFFICIENCY 0.96
#define MAX_DUTY 0.97

static double mass_kg(const struct sim_scooter *scooter)
{
    return scooter->vehicle.size * (scooter->vehicle.mass_kg + scooter->rider_kg);
}

static double road_load_n(const struct sim_scooter *scooter, double air_c)
{
    const struct sim_vehicle *vehicle = &scooter->vehicle;
    double air_m_s = (scooter->speed_kmh + scooter->headwind_kmh) / KMH_PER_M_S;
    double density = AIR_KG_K_PER_M3 / (air_c + ZERO_C_IN_K);
    double drag_n = 0.5 * density * vehicle->size * vehicle->drag_area_m2 * air_m_s * fabs(air_m_s);
    double rolling = vehicle->rolling * (1 + ROLLING_PER_K * (ROLLING_RATED_AT_C - air_c));
    double weight_n = mass_kg(scooter) * GRAVITY_M_S2;
    return drag_n + weight_n * (rolling + scooter->slope) / sqrt(1 + scooter->slope * scooter->slope);
}

/* The root nearest zero of `emf * i + ohm * i^2 = power`, or the most that regeneration can give. */
static double motor_current_for_power(double emf_v, double ohm, double power_w)
{
    double discriminant = emf_v * emf_v + 4 * ohm * power_w;
    return discriminant >= 0 ? (sqrt(discriminant) - emf_v) / (2 * ohm) : -emf_v / ohm;
}

/* The converter can only step the pack's voltage down, and keeps to the pack's current limits. */
static double converter_current_a(const struct sim_vehicle *vehicle, const struct sim_pack *pack,
                                  const struct sim_controls *controls, double emf_v)
{
    if (controls->motor_a < 0) {
        double max_w = fmin(controls->charge_max_a, vehicle->battery_max_a) * pack->voltage_v / CONVERTER_EFFICIENCY;
        double min_a = motor_current_for_power(emf_v, vehicle->motor_ohm, -max_w);
        return fmax(fmax(controls->motor_a, -vehicle->regen_max_a), min_a);
    }

    double battery_a = fmin(controls->discharge_max_a, vehicle->battery_max_a);
    double sagged_v = sim_pack_voltage_at(pack, battery_a);
    double max_w = fmax(battery_a * sagged_v - vehicle->awake_w, 0) * CONVERTER_EFFICIENCY;
    double by_power_a = motor_current_for_power(emf_v, vehicle->motor_ohm, max_w);

    /* At full duty the motor's current is the pack's, and the pack's resistance is in series with the motor's. */
    double open_v = sim_pack_voltage_at(pack, 0);
    double pack_ohm = battery_a > 0 ? (open_v - sagged_v) / battery_a : 0;
    double by_voltage_a = (MAX_DUTY * open_v - emf_v) / (vehicle->motor_ohm + pack_ohm);
    return fmax(fmin(fmin(controls->motor_a, vehicle->motor_max_a), fmin(by_power_a, by_voltage_a)), 0);
}

void sim_scooter_step(struct sim_scooter *scooter, struct sim_pack *pack, const struct sim_controls *controls,
                      double dt_s)
{
    const struct sim_vehicle *vehicle = &scooter->vehicle;
    double inertia_kg = TURNING_MASS * mass_kg(scooter);
    double before_m_s = scooter->speed_kmh / KMH_PER_M_S;
    scooter->motor_a = converter_current_a(vehicle, pack, controls, vehicle->force_n_per_a * before_m_s);

    double felt_a = controls->blending ? fmin(scooter->motor_a, controls->motor_a) : scooter->motor_a;
    double force_n = vehicle->force_n_per_a * felt_a - road_load_n(scooter, pack->ambient_c);
    double after_m_s = fmax(before_m_s + (force_n / inertia_kg - controls->brake * BRAKE_M_S2) * dt_s, 0);
    double mean_m_s = (before_m_s + after_m_s) / 2;
    scooter->speed_kmh = after_m_s * KMH_PER_M_S;
    scooter->distance_km += mean_m_s * dt_s / 1000;

    double motor_w = (vehicle->force_n_per_a * mean_m_s + vehicle->motor_ohm * scooter->motor_a) * scooter->motor_a;
    if (scooter->motor_a < 0)
        motor_w = fmin(motor_w, 0) * CONVERTER_EFFICIENCY;
    else
        motor_w /= CONVERTER_EFFICIENCY;
    double current_a = sim_pack_current_for_power(pack, motor_w + vehicle->awake_w);
    current_a = fmin(current_a, fmin(controls->discharge_max_a, vehicle->battery_max_a));
    sim_pack_step(pack, fmax(current_a, -controls->charge_max_a), dt_s);
}

struct sim_controls sim_scooter_follow(const struct sim_scooter *scooter, const struct sim_pack *pack,
                                       double target_kmh, double within_s)
{
    struct sim_controls controls = {.blending = true, .discharge_max_a = INFINITY, .charge_max_a = INFINITY};
    if (target_kmh <= 0 && scooter->speed_kmh < 2) {
        controls.brake = 1;
        return controls;
    }

    const struct sim_vehicle *vehicle = &scooter->vehicle;
    double inertia_kg = TURNING_MASS * mass_kg(scooter);
    double change_m_s = (target_kmh - scooter->speed_kmh) / KMH_PER_M_S;
    double force_n = inertia_kg * change_m_s / within_s + road_load_n(scooter, pack->ambient_c);
    controls.motor_a = fmax(force_n / vehicle->force_n_per_a, -vehicle->regen_max_a);
    controls.brake = fmin((controls.motor_a * vehicle->force_n_per_a - force_n) / (inertia_kg * BRAKE_M_S2), 1);
    return controls;
}
