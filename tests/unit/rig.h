/* Protection on a bench: set the reading by hand, let time pass, and see what was raised. */
#pragma once

#include "agent/core/derating.h"
#include "tests/unit/unit.h"

#define BIT(kind) (UINT64_C(1) << (kind))

struct rig {
    struct battery_type type;
    struct protection protection;
    struct pack_reading reading;
    float soc_pct, dt_s;
    bool charger_present, reset;

    struct protection_verdict verdict;
    struct current_limits limits;
    uint64_t raised; /* a bit for each kind since the start */
    int event_count;
    struct event last;
};

/* With the default limits, and 3.45 Ah cells like the paper's or 20 Ah lead-acid blocks. */
static inline struct battery_type type_of(enum chemistry chemistry, int series, int parallel)
{
    const struct cell_rating cells[CHEMISTRY_COUNT] = {
        {CHEMISTRY_NMC, 3.45f, 2.5f, 4.2f},
        {CHEMISTRY_NCA, 3.45f, 2.5f, 4.2f},
        {CHEMISTRY_LFP, 3.45f, 2.0f, 3.6f},
        {CHEMISTRY_LEAD_ACID, 20, 10.5f, 14.4f},
    };
    struct battery_type type = {.cell = cells[chemistry], .series = series, .parallel = parallel};
    protection_limits_unset(&type.limits);
    battery_type_fill_limits(&type);
    return type;
}

static inline void rig_set_banks(struct rig *rig, float voltage_v, float temp_c)
{
    for (int bank = 0; bank < rig->type.series; bank++) {
        rig->reading.bank_v[bank] = voltage_v;
        rig->reading.bank_temp_c[bank] = temp_c;
    }
}

/* Banks of three NMC cells at rest, at 3.8 V and 25 °C, read at 50 Hz. */
static inline void rig_init(struct rig *rig, int series)
{
    *rig = (struct rig){.type = type_of(CHEMISTRY_NMC, series, 3), .soc_pct = NAN, .dt_s = 0.02f};
    protection_init(&rig->protection);
    pack_reading_clear(&rig->reading);
    rig->reading.current_a = 0;
    rig_set_banks(rig, 3.8f, 25);
}

static inline void rig_step(struct rig *rig)
{
    struct protection_input input = {&rig->reading, rig->soc_pct, rig->charger_present, .reset = rig->reset};
    protection_step(&rig->protection, &rig->type, &input, rig->dt_s, &rig->verdict);
    rig->limits = derating_limits(&rig->type, &rig->verdict, rig->soc_pct);
    rig->reset = false;
    for (int i = 0; i < rig->verdict.events.count; i++) {
        rig->last = rig->verdict.events.items[i];
        rig->raised |= rig->last.cleared ? 0 : BIT(rig->last.kind);
        rig->event_count++;
    }
}

static inline void rig_run(struct rig *rig, float seconds)
{
    for (long steps = lroundf(seconds / rig->dt_s); steps > 0; steps--)
        rig_step(rig);
}

/* Slowly, so that no rule about rates is involved. */
static inline void rig_move_to(struct rig *rig, float *value, float target, float per_s)
{
    while (*value != target) {
        float step = per_s * rig->dt_s;
        *value = fabsf(target - *value) <= step ? target : *value + copysignf(step, target - *value);
        rig_step(rig);
    }
}

#define assert_allows(rig, charge, discharge)                                                                          \
    do {                                                                                                               \
        assert_int_equal((rig).verdict.charge_allowed, charge);                                                        \
        assert_int_equal((rig).verdict.discharge_allowed, discharge);                                                  \
    } while (0)
