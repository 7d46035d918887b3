#include "agent/sim/cell.h"

#include <math.h>
#include <stdbool.h>

#define SECONDS_PER_HOUR 3600.0
#define SECONDS_PER_DAY 86400.0
#define ZERO_C_IN_K 273.15
#define ROOM_K 298.15

#define CAPACITY_OVER_RATING 1.02
#define MIN_FILL (-0.1)
#define MAX_FILL 1.2

/* Activation energies over the gas constant. */
#define OHMIC_ACTIVATION_K 1000.0
#define ELECTROLYTE_ACTIVATION_K 2100.0
#define REACTION_ACTIVATION_K 6000.0

#define SPEEDS_HOLD_FOR_K 0.05
#define ELECTROLYTE_S 25.0
#define HYSTERESIS_FILL 0.03    /* the charge over which it changes sides */
#define SELF_DISCHARGE_C 2e-5   /* 1.5 % a month */
#define FADE_AT_END_OF_LIFE 0.2 /* after the materials' `life_cycles` */
#define FADE_PER_DAY 5e-5       /* 2 % a year */
#define RESISTANCE_PER_FADE 3.0 /* 60 % more at the end of life */
#define MIN_HEALTH 0.05

#define FLOAT_V 13.6             /* of a lead-acid block, where it gasses at... */
#define FLOAT_GASSING_C 5e-4     /* ...this rate, */
#define GASSING_V_PER_DECADE 0.9 /* by Tafel's law */
#define SULPHATION_PER_DAY 0.01  /* when left empty */
#define SULPHATION_MAX 0.9
#define SULPHATION_RESISTANCE 150.0 /* times its square */
#define DESULPHATION_ABOVE_V 13.8
#define DESULPHATION_S (4 * SECONDS_PER_HOUR)

/* Diffusion in a sphere is a sum of modes with rates L^2 and weights 2 / (3 L^2), where tan L = L. The third row stands
 * for all the faster ones, so that the weights add up to the exact 1/15. */
static const struct {
    double rate, weight;
} modes[DIFFUSION_MODES] = {{20.19, 0.03302}, {59.68, 0.01117}, {250, 0.02248}};

/* Moves a first-order lag towards its target; `elapsed` is in time constants. */
static double relax(double value, double target, double elapsed)
{
    /* Approximates exp(-elapsed): as stable, and much cheaper. */
    return target + (value - target) / (1 + elapsed * (1 + elapsed * (0.5 + elapsed / 6)));
}

static double arrhenius(const struct sim_cell *cell, double activation_k)
{
    return exp(activation_k * (1 / ROOM_K - 1 / (cell->temp_c + ZERO_C_IN_K)));
}

/* Temperature moves slowly, and these exponentials would otherwise be most of a step's cost. */
static void follow_temperature(struct sim_cell *cell)
{
    if (fabs(cell->temp_c - cell->speeds.temp_c) < SPEEDS_HOLD_FOR_K)
        return;
    cell->speeds.temp_c = cell->temp_c;
    cell->speeds.ohmic = arrhenius(cell, OHMIC_ACTIVATION_K);
    cell->speeds.electrolyte = arrhenius(cell, ELECTROLYTE_ACTIVATION_K);
    cell->speeds.reaction = arrhenius(cell, REACTION_ACTIVATION_K);
    cell->speeds.diffusion = arrhenius(cell, sim_materials[cell->chemistry].diffusion_activation_k);
}

static double ocv_at(enum chemistry chemistry, double fill)
{
    const struct sim_materials *materials = &sim_materials[chemistry];
    return sim_electrode_v(&materials->positive, fill) - sim_electrode_v(&materials->negative, fill);
}

static double fill_at_ocv(enum chemistry chemistry, double volts)
{
    double low = MIN_FILL, high = sim_materials[chemistry].max_fill;
    while (high - low > 1e-9) {
        double middle = (low + high) / 2;
        *(ocv_at(chemistry, middle) < volts ? &low : &high) = middle;
    }
    return low;
}

/* Returns how far the surface is behind the bulk. */
static double diffuse(double lag[DIFFUSION_MODES], double diffusion_s, double fill_per_s, double dt_s)
{
    double sum = 0;
    for (int i = 0; i < DIFFUSION_MODES; i++) {
        lag[i] = relax(lag[i], modes[i].weight * diffusion_s * fill_per_s, modes[i].rate * dt_s / diffusion_s);
        sum += lag[i];
    }
    return sum;
}

/* Passes a current through the main reaction. */
static void react(struct sim_cell *cell, double current_a, double dt_s)
{
    const struct sim_materials *materials = &sim_materials[cell->chemistry];
    double fill_per_s =
        current_a * (cell->full_fill - cell->empty_fill) / sim_cell_capacity_ah(cell) / SECONDS_PER_HOUR;
    cell->fill = fmin(fmax(cell->fill - fill_per_s * dt_s, MIN_FILL), MAX_FILL);

    double slowness = 1 / cell->speeds.diffusion;
    double positive =
        cell->fill - diffuse(cell->positive_lag, materials->positive.diffusion_s * slowness, fill_per_s, dt_s);
    double negative =
        cell->fill - diffuse(cell->negative_lag, materials->negative.diffusion_s * slowness, fill_per_s, dt_s);

    /* A new cell's 1C current, divided by every factor that raises this cell's resistance. */
    double one_c_a = cell->new_ah / cell->resistance_scale / (1 + RESISTANCE_PER_FADE * fmax(1 - cell->health, 0)) /
                     (1 + SULPHATION_RESISTANCE * cell->sulphation * cell->sulphation);
    double electrolyte_ohm = materials->electrolyte_v_per_c / one_c_a / cell->speeds.electrolyte;
    cell->electrolyte_v = relax(cell->electrolyte_v, electrolyte_ohm * current_a, dt_s / ELECTROLYTE_S);
    cell->hysteresis = relax(cell->hysteresis, current_a > 0 ? -1 : 1, fabs(fill_per_s) * dt_s / HYSTERESIS_FILL);
    cell->source_v = sim_electrode_v(&materials->positive, positive) - sim_electrode_v(&materials->negative, negative) -
                     cell->electrolyte_v + materials->hysteresis_v * cell->hysteresis;
    cell->ohmic_ohm = materials->ohmic_v_per_c / one_c_a / cell->speeds.ohmic;

    /* The reaction needs both full and vacant sites; charging lead-acid needs sulphate. */
    double exchange_a = materials->exchange_c * one_c_a * cell->speeds.reaction;
    double taken = 0.8 * negative;
    cell->discharge_exchange_a = exchange_a * sqrt(fmax(4 * taken * (1 - taken), 0.05));
    cell->charge_exchange_a =
        cell->chemistry == CHEMISTRY_LEAD_ACID ? exchange_a * fmax(1 - positive, 0.01) : cell->discharge_exchange_a;
}

static double reaction_v(const struct sim_cell *cell, double current_a)
{
    if (current_a == 0)
        return cell->source_v;
    double exchange_a = current_a > 0 ? cell->discharge_exchange_a : cell->charge_exchange_a;
    double kinetic_v = sim_materials[cell->chemistry].kinetic_v * (cell->temp_c + ZERO_C_IN_K) / ROOM_K;
    double ratio = fabs(current_a) / (2 * exchange_a);
    return cell->source_v - kinetic_v * copysign(log(ratio + sqrt(ratio * ratio + 1)), current_a); /* a quick asinh */
}

/* The gassing current that agrees with the potential at the end of the step. Near full charge each drives the other so
 * hard that only an implicit step is stable. */
static double solve_gassing_a(const struct sim_cell *cell, double current_a, double dt_s)
{
    double float_a = FLOAT_GASSING_C * cell->new_ah * cell->speeds.reaction * cell->leak_scale;
    double low_a = 0, high_a = INFINITY, guess_a = 0;
    while (high_a - low_a > 1e-6 * cell->new_ah) {
        struct sim_cell trial = *cell;
        react(&trial, current_a + guess_a, dt_s);
        double result_a = float_a * pow(10, (reaction_v(&trial, current_a + guess_a) - FLOAT_V) / GASSING_V_PER_DECADE);
        /* More gassing lowers the potential, so the answer lies between the guess and its result. */
        low_a = fmax(low_a, fmin(guess_a, result_a));
        high_a = fmin(high_a, fmax(guess_a, result_a));
        guess_a = (low_a + high_a) / 2;
    }
    return guess_a;
}

/* Sulphate hardens in a battery left discharged, and dissolves again under a high charging voltage. */
static void sulphate(struct sim_cell *cell, double volts, double speed, double dt_s)
{
    double depth = fmax(1 - sim_cell_soc(cell), 0);
    cell->sulphation += SULPHATION_PER_DAY * depth * depth * speed * dt_s / SECONDS_PER_DAY;
    cell->sulphation = fmin(cell->sulphation, SULPHATION_MAX);
    if (volts > DESULPHATION_ABOVE_V)
        cell->sulphation = relax(cell->sulphation, 0, dt_s / DESULPHATION_S);
}

static void age(struct sim_cell *cell, double current_a, double speed, double dt_s)
{
    double cycles = fabs(current_a) * dt_s / SECONDS_PER_HOUR / (2 * cell->new_ah);
    double cycle_fade = FADE_AT_END_OF_LIFE * cycles / sim_materials[cell->chemistry].life_cycles;
    cell->health = fmax(cell->health - speed * (cycle_fade + FADE_PER_DAY * dt_s / SECONDS_PER_DAY), MIN_HEALTH);
}

void sim_cell_init(struct sim_cell *cell, const struct cell_rating *rating, double soc, double temp_c)
{
    *cell = (struct sim_cell){
        .temp_c = temp_c,
        .health = 1,
        .resistance_scale = 1,
        .leak_scale = 1,
        .ageing_speed = 1,
        .speeds.temp_c = NAN,
        .chemistry = rating->chemistry,
        .new_ah = rating->capacity_ah * CAPACITY_OVER_RATING,
        .empty_fill = fill_at_ocv(rating->chemistry, rating->min_v),
        .full_fill = fill_at_ocv(rating->chemistry, rating->max_v),
    };
    cell->empty_fill = fmin(cell->empty_fill, cell->full_fill - 0.01); /* for ratings that no such cell has */
    cell->fill = cell->empty_fill + soc * (cell->full_fill - cell->empty_fill);
    sim_cell_step(cell, 0, 0);
}

void sim_cell_step(struct sim_cell *cell, double current_a, double dt_s)
{
    bool is_lead = cell->chemistry == CHEMISTRY_LEAD_ACID;
    follow_temperature(cell);
    double speed = cell->speeds.reaction;
    double leak_a = is_lead ? 0 : SELF_DISCHARGE_C * cell->new_ah * cell->leak_scale * speed;
    cell->gassing_a = is_lead ? solve_gassing_a(cell, current_a, dt_s) : 0;
    react(cell, current_a + cell->gassing_a + leak_a, dt_s);

    double volts = sim_cell_voltage_at(cell, current_a);
    cell->heat_w = (current_a + cell->gassing_a) * sim_cell_ocv(cell) - current_a * volts;
    age(cell, current_a, speed * cell->ageing_speed, dt_s);
    if (is_lead)
        sulphate(cell, volts, speed * cell->ageing_speed, dt_s);
}

double sim_cell_voltage_at(const struct sim_cell *cell, double current_a)
{
    return fmax(reaction_v(cell, current_a + cell->gassing_a) - cell->ohmic_ohm * current_a, 0);
}

double sim_cell_ocv(const struct sim_cell *cell)
{
    return ocv_at(cell->chemistry, cell->fill);
}

double sim_cell_soc(const struct sim_cell *cell)
{
    return (cell->fill - cell->empty_fill) / (cell->full_fill - cell->empty_fill);
}

double sim_cell_capacity_ah(const struct sim_cell *cell)
{
    return cell->new_ah * cell->health * (1 - cell->sulphation);
}
