#include "agent/sim/materials.h"

#include "common/base/language.h"

/* Against lithium. Graphite shows its staging plateaus; a little silicon, usual in energy cells, adds a long tail. */
static const struct potential_knot graphite[] = {
    {-0.1, 2.5},   {-0.02, 1.1},  {0, 0.62},    {0.01, 0.46},  {0.02, 0.36},  {0.04, 0.26},
    {0.07, 0.215}, {0.13, 0.205}, {0.2, 0.160}, {0.26, 0.135}, {0.35, 0.128}, {0.55, 0.122},
    {0.65, 0.09},  {0.95, 0.085}, {1.1, 0.075}, {1.2, 0},
};
static const struct potential_knot graphite_silicon[] = {
    {-0.1, 3},     {-0.02, 1.6},  {0, 1.05},    {0.02, 0.73}, {0.05, 0.51}, {0.1, 0.35},  {0.15, 0.26}, {0.2, 0.22},
    {0.28, 0.180}, {0.35, 0.146}, {0.45, 0.13}, {0.6, 0.125}, {0.7, 0.097}, {0.8, 0.090}, {1.1, 0.085}, {1.2, 0},
};
static const struct potential_knot nmc[] = {
    {-0.1, 3.3}, {0, 3.58},    {0.1, 3.65}, {0.2, 3.70}, {0.3, 3.745}, {0.4, 3.79}, {0.5, 3.87},
    {0.6, 3.96}, {0.7, 4.035}, {0.8, 4.12}, {0.9, 4.18}, {0.95, 4.22}, {1, 4.285},  {1.2, 4.8},
};
static const struct potential_knot nca[] = {
    {-0.1, 2.6},  {0, 3.3},     {0.05, 3.49}, {0.1, 3.56},  {0.2, 3.62},  {0.3, 3.68}, {0.4, 3.735},
    {0.5, 3.805}, {0.6, 3.885}, {0.7, 3.96},  {0.8, 4.045}, {0.9, 4.145}, {1, 4.275},  {1.2, 4.8},
};
static const struct potential_knot lfp[] = {
    {-0.1, 2.6},   {0, 3.2},      {0.03, 3.37}, {0.1, 3.405}, {0.5, 3.415},
    {0.95, 3.425}, {0.985, 3.45}, {1, 3.65},    {1.02, 4.1},  {1.1, 4.8},
};

/* Six cells, against hydrogen. The potentials follow the acid in the pores and collapse when it runs out. Past 1 there
 * is no sulphate left to convert, and the plates polarise until they gas. */
static const struct potential_knot lead_dioxide[] = {
    {-0.1, 2},     {-0.02, 7.6}, {0, 8.9},      {0.015, 9.4}, {0.04, 9.7},   {0.1, 9.9},
    {0.25, 10.08}, {0.5, 10.3},  {0.75, 10.52}, {1, 10.75},   {1.005, 11.3}, {1.05, 15},
};
static const struct potential_knot sponge_lead[] = {
    {-0.1, -0.5}, {0, -1.6}, {0.04, -1.75}, {0.25, -1.87}, {0.5, -1.95}, {1, -2.1}, {1.05, -3},
};

#define KNOTS(table) (table), COUNT_OF(table)

const struct sim_materials sim_materials[CHEMISTRY_COUNT] = {
    [CHEMISTRY_NMC] =
        {
            .positive = {KNOTS(nmc), 2200},
            .negative = {KNOTS(graphite_silicon), 2000},
            .diffusion_activation_k = 4800,
            .max_fill = 1.15,
            .ohmic_v_per_c = 0.045,
            .electrolyte_v_per_c = 0.025,
            .exchange_c = 1.1,
            .kinetic_v = 0.0514,
            .hysteresis_v = 0.004,
            .heat_capacity_j_per_k_wh = 4.5,
            .cooling_s = 900,
            .life_cycles = 700,
        },
    [CHEMISTRY_NCA] =
        {
            .positive = {KNOTS(nca), 2500},
            .negative = {KNOTS(graphite), 2500},
            .diffusion_activation_k = 5000,
            .max_fill = 1.15,
            .ohmic_v_per_c = 0.06,
            .electrolyte_v_per_c = 0.03,
            .exchange_c = 0.8,
            .kinetic_v = 0.0514,
            .hysteresis_v = 0.003,
            .heat_capacity_j_per_k_wh = 4.5,
            .cooling_s = 900,
            .life_cycles = 600,
        },
    [CHEMISTRY_LFP] =
        {
            .positive = {KNOTS(lfp), 400},
            .negative = {KNOTS(graphite), 2500},
            .diffusion_activation_k = 5000,
            .max_fill = 1.01,
            .ohmic_v_per_c = 0.03,
            .electrolyte_v_per_c = 0.025,
            .exchange_c = 1,
            .kinetic_v = 0.0514,
            .hysteresis_v = 0.015,
            .heat_capacity_j_per_k_wh = 8,
            .cooling_s = 1400,
            .life_cycles = 2500,
        },
    [CHEMISTRY_LEAD_ACID] =
        {
            .positive = {KNOTS(lead_dioxide), 25000},
            .negative = {KNOTS(sponge_lead), 15000},
            .diffusion_activation_k = 2200,
            .max_fill = 1,
            .ohmic_v_per_c = 0.22,
            .electrolyte_v_per_c = 0.06,
            .exchange_c = 0.1,
            .kinetic_v = 0.154,
            .hysteresis_v = 0,
            .heat_capacity_j_per_k_wh = 24,
            .cooling_s = 9000,
            .life_cycles = 300,
        },
};

double sim_electrode_v(const struct sim_electrode *electrode, double fill)
{
    const struct potential_knot *knot = electrode->knots;
    const struct potential_knot *last = knot + electrode->knot_count - 1;
    if (fill <= knot->fill)
        return knot->volts;
    if (!(fill < last->fill))
        return last->volts;
    while (knot[1].fill < fill)
        knot++;
    return knot->volts + (knot[1].volts - knot->volts) * (fill - knot->fill) / (knot[1].fill - knot->fill);
}
