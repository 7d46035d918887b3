#include "agent/sim/pack.h"

#include <math.h>

#define SECONDS_PER_HOUR 3600.0
#define LONGEST_STEP_S 10.0
#define LONGEST_QUIET_STEP_S 60.0
#define QUIET_C 0.02

/* Standard deviations between the banks of a typical pack. Banks also drift apart as they age. */
#define CAPACITY_SPREAD 0.008
#define FADE_SPREAD 0.08
#define RESISTANCE_SPREAD 0.04
#define LEAK_SPREAD 0.2
#define SOC_SPREAD 0.003

#define BLEED_C 0.02
#define INNER_BANK_COOLING 0.9 /* of that of a bank at the end */
#define NEIGHBOUR_COUPLING 0.5 /* the same, to each neighbour */
#define HOTTEST_C 400.0

const struct sim_pack_options sim_pack_typical = {
    .seed = 1, .soc = 1, .ambient_c = 25, .health = 1, .bank_spread = 1, .sensor_error = 1};

static void fit_sensors(struct sim_pack *pack, double scale)
{
    double one_c_a = pack->type.cell.capacity_ah * (double)pack->type.parallel;
    double size = pack->type.cell.chemistry == CHEMISTRY_LEAD_ACID ? 4 : 1;
    const struct sim_sensor current = {.gain_error = 0.005,
                                       .offset = 0.001 * one_c_a,
                                       .noise = 0.001 * one_c_a,
                                       .step = 0.001 * one_c_a,
                                       .open_value = -3000};
    const struct sim_sensor bank_voltage = {.offset = 0.001 * size, .noise = 0.0007 * size, .step = 0.001};
    const struct sim_sensor pack_voltage = {
        .gain_error = 0.0005, .noise = 0.0005 * size * pack->type.series, .step = pack->type.series > 2 ? 0.01 : 0.001};
    const struct sim_sensor temp = {.offset = 0.3, .noise = 0.04, .step = 0.1, .open_value = -40};

    pack->current_sensor = sim_sensor_from_batch(&current, scale, &pack->random);
    pack->voltage_sensor = sim_sensor_from_batch(&pack_voltage, scale, &pack->random);
    for (int i = 0; i < pack->type.series; i++) {
        pack->banks[i].voltage_sensor = sim_sensor_from_batch(&bank_voltage, scale, &pack->random);
        pack->banks[i].temp_sensor = sim_sensor_from_batch(&temp, scale, &pack->random);
    }
}

void sim_pack_init(struct sim_pack *pack, const struct battery_type *type, const struct sim_pack_options *options)
{
    *pack = (struct sim_pack){.type = *type, .ambient_c = options->ambient_c, .random = {options->seed}};
    struct cell_rating rating = type->cell;
    rating.capacity_ah *= (float)type->parallel;

    double spread = options->bank_spread;
    for (int i = 0; i < type->series; i++) {
        struct sim_cell *cell = &pack->banks[i].cell;
        double soc = options->soc - spread * SOC_SPREAD * fabs(random_normal(&pack->random));
        sim_cell_init(cell, &rating, fmax(soc, 0), options->ambient_c);
        cell->new_ah *= exp(spread * CAPACITY_SPREAD * random_normal(&pack->random));
        cell->health = fmax(1 - (1 - options->health) * exp(spread * FADE_SPREAD * random_normal(&pack->random)), 0.05);
        cell->resistance_scale = exp(spread * RESISTANCE_SPREAD * random_normal(&pack->random));
        cell->leak_scale = exp(spread * LEAK_SPREAD * random_normal(&pack->random));
    }

    struct sim_cell half;
    sim_cell_init(&half, &rating, 0.5, options->ambient_c);
    double bank_wh = sim_cell_ocv(&half) * rating.capacity_ah;
    pack->heat_capacity_j_per_k = sim_materials[rating.chemistry].heat_capacity_j_per_k_wh * bank_wh;
    pack->bleed_ohm = rating.max_v / (BLEED_C * rating.capacity_ah);
    fit_sensors(pack, options->sensor_error);
    sim_pack_step(pack, 0, 0);
}

void sim_pack_set_bank_soc(struct sim_pack *pack, int bank, double soc)
{
    struct sim_cell *cell = &pack->banks[bank].cell;
    cell->fill = cell->empty_fill + soc * (cell->full_fill - cell->empty_fill);
    cell->electrolyte_v = 0;
    for (int i = 0; i < DIFFUSION_MODES; i++)
        cell->positive_lag[i] = cell->negative_lag[i] = 0;
    sim_pack_step(pack, pack->current_a, 0);
}

static double bank_current_a(const struct sim_pack *pack, const struct sim_bank *bank, double pack_current_a)
{
    return pack_current_a + bank->leak_a + (bank->bleeding ? bank->voltage_v / pack->bleed_ohm : 0);
}

/* Each bank loses heat to the air and trades it with its neighbours in the row. */
static void conduct_heat(struct sim_pack *pack, double dt_s)
{
    double cooling_s = sim_materials[pack->type.cell.chemistry].cooling_s;
    int last = pack->type.series - 1;
    double left_c = pack->banks[0].cell.temp_c;
    for (int i = 0; i <= last; i++) {
        struct sim_bank *bank = &pack->banks[i];
        double own_c = bank->cell.temp_c;
        double right_c = i < last ? pack->banks[i + 1].cell.temp_c : own_c;
        double to_air = (i == 0 || i == last ? 1 : INNER_BANK_COOLING) * (own_c - pack->ambient_c);
        double to_neighbours = NEIGHBOUR_COUPLING * (2 * own_c - left_c - right_c);
        double heat_w = bank->cell.heat_w + bank->heater_w + bank->leak_a * bank->voltage_v;

        double warming_k_per_s = heat_w / pack->heat_capacity_j_per_k - (to_air + to_neighbours) / cooling_s;
        bank->cell.temp_c = fmin(own_c + warming_k_per_s * dt_s, HOTTEST_C);
        pack->heat_j += heat_w * dt_s;
        left_c = own_c;
    }
}

static void step_once(struct sim_pack *pack, double current_a, double dt_s)
{
    pack->current_a = current_a;
    pack->voltage_v = 0;
    for (int i = 0; i < pack->type.series; i++) {
        struct sim_bank *bank = &pack->banks[i];
        double own_a = bank_current_a(pack, bank, current_a);
        sim_cell_step(&bank->cell, own_a, dt_s);
        bank->voltage_v = sim_cell_voltage_at(&bank->cell, own_a);
        pack->voltage_v += bank->voltage_v;
    }
    conduct_heat(pack, dt_s);
    pack->drawn_ah += current_a * dt_s / SECONDS_PER_HOUR;
    pack->drawn_wh += current_a * pack->voltage_v * dt_s / SECONDS_PER_HOUR;
}

void sim_pack_step(struct sim_pack *pack, double current_a, double dt_s)
{
    bool quiet = fabs(current_a) < QUIET_C * pack->banks[0].cell.new_ah;
    long steps = lround(fmax(ceil(dt_s / (quiet ? LONGEST_QUIET_STEP_S : LONGEST_STEP_S)), 1));
    for (long i = 0; i < steps; i++)
        step_once(pack, current_a, dt_s / (double)steps);
    pack->unread_as += current_a * dt_s;
    pack->unread_s += dt_s;
}

double sim_pack_voltage_at(const struct sim_pack *pack, double current_a)
{
    double sum_v = 0;
    for (int i = 0; i < pack->type.series; i++)
        sum_v += sim_cell_voltage_at(&pack->banks[i].cell, bank_current_a(pack, &pack->banks[i], current_a));
    return sum_v;
}

double sim_pack_current_for_power(const struct sim_pack *pack, double power_w)
{
    /* Linearises the pack as a voltage source and a series resistance near that current. */
    double open_v = sim_pack_voltage_at(pack, 0);
    if (!(open_v > 0) || fabs(power_w) < 1e-6)
        return 0;
    double guess_a = power_w / open_v;
    double ohm = (open_v - sim_pack_voltage_at(pack, guess_a)) / guess_a;
    double discriminant = open_v * open_v - 4 * ohm * power_w;
    return discriminant > 0 ? 2 * power_w / (open_v + sqrt(discriminant)) : open_v / (2 * ohm);
}

static double bank_v_after(const struct sim_pack *pack, const struct sim_bank *bank, double current_a, double dt_s)
{
    struct sim_cell trial = bank->cell;
    double own_a = bank_current_a(pack, bank, current_a);
    sim_cell_step(&trial, own_a, dt_s);
    return sim_cell_voltage_at(&trial, own_a);
}

double sim_pack_charging_current(const struct sim_pack *pack, double max_a, double bank_v, double dt_s)
{
    double allowed_a = fabs(max_a);
    for (int i = 0; i < pack->type.series; i++) {
        if (bank_v_after(pack, &pack->banks[i], -allowed_a, dt_s) <= bank_v)
            continue;
        double low_a = 0, high_a = allowed_a;
        while (high_a - low_a > 1e-4 * fabs(max_a)) {
            double middle_a = (low_a + high_a) / 2;
            *(bank_v_after(pack, &pack->banks[i], -middle_a, dt_s) <= bank_v ? &low_a : &high_a) = middle_a;
        }
        allowed_a = low_a;
    }
    return -allowed_a;
}

void sim_pack_read(struct sim_pack *pack, struct pack_reading *reading)
{
    double mean_a = pack->unread_s > 0 ? pack->unread_as / pack->unread_s : pack->current_a;
    pack->unread_as = pack->unread_s = 0;

    pack_reading_clear(reading);
    reading->current_a = sim_sensor_read(&pack->current_sensor, mean_a, &pack->random);
    reading->voltage_v = sim_sensor_read(&pack->voltage_sensor, pack->voltage_v, &pack->random);
    for (int i = 0; i < pack->type.series; i++) {
        struct sim_bank *bank = &pack->banks[i];
        reading->bank_v[i] = sim_sensor_read(&bank->voltage_sensor, bank->voltage_v, &pack->random);
        reading->bank_temp_c[i] = sim_sensor_read(&bank->temp_sensor, bank->cell.temp_c, &pack->random);
    }
}

struct sim_pack_truth sim_pack_truth(const struct sim_pack *pack)
{
    struct sim_pack_truth truth = {
        .depth_ah = INFINITY,
        .health = INFINITY,
        .min_bank_soc = INFINITY,
        .max_bank_soc = -INFINITY,
        .min_bank_v = INFINITY,
        .max_bank_v = -INFINITY,
        .max_temp_c = -INFINITY,
    };
    double left_ah = INFINITY;
    for (int i = 0; i < pack->type.series; i++) {
        const struct sim_bank *bank = &pack->banks[i];
        double soc = sim_cell_soc(&bank->cell), capacity_ah = sim_cell_capacity_ah(&bank->cell);
        left_ah = fmin(left_ah, soc * capacity_ah);
        truth.depth_ah = fmin(truth.depth_ah, (1 - soc) * capacity_ah);
        truth.health = fmin(truth.health, capacity_ah / bank->cell.new_ah);
        truth.min_bank_soc = fmin(truth.min_bank_soc, soc);
        truth.max_bank_soc = fmax(truth.max_bank_soc, soc);
        truth.min_bank_v = fmin(truth.min_bank_v, bank->voltage_v);
        truth.max_bank_v = fmax(truth.max_bank_v, bank->voltage_v);
        truth.max_temp_c = fmax(truth.max_temp_c, bank->cell.temp_c);
    }
    truth.capacity_ah = left_ah + truth.depth_ah;
    truth.soc = truth.capacity_ah > 0 ? left_ah / truth.capacity_ah : 0;
    return truth;
}

double sim_pack_tested_soh_pct(const struct sim_pack *pack)
{
    const double step_pct = 0.2, max_pct = 200;
    double rated_ah = battery_type_capacity_ah(&pack->type);
    double hours = pack->type.cell.chemistry == CHEMISTRY_LEAD_ACID ? 20 : 1;
    struct sim_pack copy = *pack;
    copy.ambient_c = sim_pack_typical.ambient_c;
    copy.current_a = 0;
    for (int i = 0; i < copy.type.series; i++) {
        copy.banks[i].cell.temp_c = copy.ambient_c;
        sim_pack_set_bank_soc(&copy, i, 1);
    }
    int steps = 0;
    for (; sim_pack_truth(&copy).min_bank_v > copy.type.cell.min_v && steps * step_pct < max_pct; steps++)
        sim_pack_step(&copy, rated_ah / hours, hours * SECONDS_PER_HOUR * step_pct / 100);
    return steps * step_pct;
}
