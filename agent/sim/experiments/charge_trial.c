#include "agent/sim/experiments/charge_trial.h"

#include "agent/core/derating.h"

#include <math.h>

/* 40 kHz from an 80 MHz timer. The paper's 8 bits would move a small pack's current by half at each step. */
#define DUTY_STEPS 2000
#define MAX_PASSES 20
#define PROBE_A 0.05
#define CLOSE_ENOUGH_V 0.002

static const struct {
    struct cell_rating cell;
    int parallel, channels;
    float loop_ohm;
    double period_s; /* the paper allows that a second is enough for a whole charge */
} usual[CHEMISTRY_COUNT] = {
    [CHEMISTRY_NMC] = {{CHEMISTRY_NMC, 3.45f, 2.5f, 4.2f}, 3, 1, 0.06f, 0.2},
    [CHEMISTRY_NCA] = {{CHEMISTRY_NCA, 2.9f, 2.5f, 4.2f}, 3, 1, 0.06f, 0.2},
    [CHEMISTRY_LFP] = {{CHEMISTRY_LFP, 3.3f, 2.0f, 3.6f}, 3, 1, 0.05f, 0.2},
    [CHEMISTRY_LEAD_ACID] = {{CHEMISTRY_LEAD_ACID, 50, 10.5f, 14.4f}, 1, 4, 0.03f, 1},
};

struct charge_setup charge_setup_for(enum chemistry chemistry)
{
    struct charge_setup setup = {
        .type = {.cell = usual[chemistry].cell, .series = 4, .parallel = usual[chemistry].parallel},
        .charger =
            {
                .channels = usual[chemistry].channels,
                .regulator = REGULATOR_FUZZY,
                .supply_v = (float)sim_converter_of_paper.supply_v,
                .duty_steps = DUTY_STEPS,
                .loop_ohm = usual[chemistry].loop_ohm,
            },
        .pack = sim_pack_typical,
        .period_s = usual[chemistry].period_s,
    };
    setup.pack.soc = 0.05;
    protection_limits_unset(&setup.type.limits);
    battery_type_fill_limits(&setup.type);
    return setup;
}

void charge_trial_init(struct charge_trial *trial, const struct charge_setup *setup)
{
    *trial = (struct charge_trial){
        .setup = *setup,
        .random = {setup->pack.seed},
        .plugged_in = true,
        .record.to_80_pct_s = NAN,
    };
    struct battery_type share = setup->type;
    share.series /= setup->charger.channels;
    struct sim_pack_options options = setup->pack;
    for (int i = 0; i < setup->charger.channels; i++, options.seed++) {
        sim_pack_init(&trial->batteries[i], &share, &options);
        struct sim_converter *converter = &trial->converters[i];
        *converter = sim_converter_of_paper;
        converter->supply_v = setup->charger.supply_v;
        converter->duty_steps = setup->charger.duty_steps;
        /* The paper's current sensor, scaled from its 100 A to twice this charger's current. */
        converter->current_sensor.noise *= setup->type.limits.max_charge_a / 50;
        converter->current_sensor.step *= setup->type.limits.max_charge_a / 50;
    }
    protection_init(&trial->protection);
    charger_init(&trial->charger, &setup->charger);
}

/* The battery board sees all the batteries as one pack. */
static void sense(struct charge_trial *trial, struct pack_reading *whole, struct charger_input *input)
{
    int channels = trial->setup.charger.channels;
    pack_reading_clear(whole);
    whole->current_a = whole->voltage_v = 0;
    *input = (struct charger_input){.present = trial->plugged_in};
    for (int i = 0; i < channels; i++) {
        struct sim_pack *battery = &trial->batteries[i];
        struct sim_converter *converter = &trial->converters[i];
        struct pack_reading part;
        sim_pack_read(battery, &part);
        whole->current_a += part.current_a / (float)channels;
        whole->voltage_v += part.voltage_v;
        for (int bank = 0; bank < battery->type.series; bank++) {
            whole->bank_v[i * battery->type.series + bank] = part.bank_v[bank];
            whole->bank_temp_c[i * battery->type.series + bank] = part.bank_temp_c[bank];
        }
        input->channels[i] = (struct channel_reading){
            .voltage_v = sim_sensor_read(&converter->voltage_sensor, battery->voltage_v, &trial->random),
            .charge_a = sim_sensor_read(&converter->current_sensor, converter->charge_a, &trial->random),
            .temp_c = NAN,
        };
    }
}

static double voltage_after(const struct sim_pack *battery, double charge_a, double dt_s)
{
    double sum_v = 0;
    for (int bank = 0; bank < battery->type.series; bank++) {
        struct sim_cell cell = battery->banks[bank].cell;
        double own_a = battery->banks[bank].leak_a - charge_a;
        if (battery->banks[bank].bleeding)
            own_a += battery->banks[bank].voltage_v / battery->bleed_ohm;
        sim_cell_step(&cell, own_a, dt_s);
        sum_v += sim_cell_voltage_at(&cell, own_a);
    }
    return sum_v;
}

/* Newton's method on the voltage at the end of the period: a full battery is too stiff for that at its start. Its
 * curve is S-shaped, so a guess that leaves the bracket is replaced by the bracket's middle. */
static void convert(struct sim_converter *converter, struct sim_pack *battery, double duty, double dt_s)
{
    double before_a = converter->charge_a, guess_a = before_a;
    double low_a = -1, high_a = INFINITY;
    for (int pass = 0; pass < MAX_PASSES; pass++) {
        double voltage_v = voltage_after(battery, guess_a, dt_s);
        double ohm = fmax((voltage_after(battery, guess_a + PROBE_A, dt_s) - voltage_v) / PROBE_A, 0);
        converter->charge_a = before_a;
        sim_converter_step(converter, duty, voltage_v - ohm * guess_a, ohm, dt_s);
        double next_a = converter->charge_a;
        if (fabs(next_a - guess_a) * ohm < CLOSE_ENOUGH_V)
            break;
        *(next_a > guess_a ? &low_a : &high_a) = guess_a;
        guess_a = next_a > low_a && next_a < high_a ? next_a : (low_a + high_a) / 2;
    }
    sim_pack_step(battery, -converter->charge_a, dt_s);
}

static void record(struct charge_trial *trial)
{
    struct charge_record *record = &trial->record;
    double min_soc = 1;
    record->time_s += trial->setup.period_s;
    record->heat_j = 0;
    for (int i = 0; i < trial->setup.charger.channels; i++) {
        struct sim_pack_truth truth = sim_pack_truth(&trial->batteries[i]);
        min_soc = fmin(min_soc, truth.soc);
        record->max_a = fmax(record->max_a, trial->converters[i].charge_a);
        record->max_bank_v = fmax(record->max_bank_v, truth.max_bank_v);
        record->max_temp_c = fmax(record->max_temp_c, truth.max_temp_c);
        record->heat_j += trial->batteries[i].heat_j;
        record->stages |= 1u << trial->outputs[i].stage;
    }
    if (min_soc >= 0.8 && isnan(record->to_80_pct_s))
        record->to_80_pct_s = record->time_s;
    for (int i = 0; i < trial->verdict.events.count; i++) {
        if (!trial->verdict.events.items[i].cleared)
            record->raised |= UINT64_C(1) << trial->verdict.events.items[i].kind;
    }
}

bool charge_trial_step(struct charge_trial *trial)
{
    const struct battery_type *type = &trial->setup.type;
    float dt_s = (float)trial->setup.period_s;
    struct pack_reading reading;
    struct charger_input input;
    sense(trial, &reading, &input);

    struct protection_input seen = {.reading = &reading, .soc_pct = NAN, .charger_present = input.present};
    protection_step(&trial->protection, type, &seen, dt_s, &trial->verdict);
    uint32_t bleeding = balancer_step(&trial->balancer, type, &trial->protection, &trial->verdict.reading,
                                      charger_groups(&trial->charger, &input), dt_s);
    charger_step(&trial->charger, type, &input, bleeding, derating_limits(type, &trial->verdict, NAN).charge_a, dt_s,
                 &trial->verdict, trial->outputs);

    bool goes_on = false;
    for (int i = 0; i < trial->setup.charger.channels; i++) {
        struct sim_pack *battery = &trial->batteries[i];
        for (int bank = 0; bank < battery->type.series; bank++)
            battery->banks[bank].bleeding = bleeding >> (i * battery->type.series + bank) & 1;
        convert(&trial->converters[i], battery, trial->outputs[i].duty, trial->setup.period_s);
        goes_on |= trial->outputs[i].stage < CHARGE_FLOAT || trial->outputs[i].stage == CHARGE_PAUSED;
    }
    record(trial);
    return goes_on;
}
