/* A kind of pack: a cell's ratings, how the cells are wired, and the limits that protect them. */
#pragma once

#include <stddef.h>

enum {
    BANKS_MAX = 32,
    PARALLEL_MAX = 200,
    ID_SIZE = 65, /* of a vehicle, pack, battery type or model, with its NUL */
};

enum chemistry {
    CHEMISTRY_NMC,
    CHEMISTRY_NCA,
    CHEMISTRY_LFP,
    CHEMISTRY_LEAD_ACID, /* a "cell" is one 12 V block */
    CHEMISTRY_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const chemistry_names[CHEMISTRY_COUNT + 1];

#define CELL_MIN_AH 0.01f
#define CELL_MAX_AH 2000.0f
#define CELL_MIN_V 0.5f
#define CELL_MAX_V 20.0f

struct cell_rating {
    enum chemistry chemistry;
    float capacity_ah;
    float min_v; /* empty, under load */
    float max_v; /* at the end of a charge */
};

/* Voltages are a bank's and currents the pack's. Every member is a float with a row in wire/limit_fields.c. */
struct protection_limits {
    float bank_max_v;
    float bank_min_v;
    float max_temp_c;
    float min_temp_c;
    float min_charge_temp_c;
    float trip_current_a;
    float max_discharge_a;
    float max_regen_a;
    float max_charge_a;
    float max_charge_h;
    float max_change_v_per_s;
    float full_v;
    float low_charge_pct;
    float max_rise_c_per_s;
    float max_temp_spread_c;
    float max_rest_rise_c;
    float max_rest_drain_v;
    float max_imbalance_v;
};

#define LIMIT_MIN_A 0.001f
#define LIMIT_MAX_A 1500.0f

struct battery_type {
    char id[ID_SIZE];
    struct cell_rating cell;
    int series;   /* banks */
    int parallel; /* cells in a bank */
    struct protection_limits limits;
};

/* The pack's, as rated. */
float battery_type_capacity_ah(const struct battery_type *type);

/* Sets every limit to NAN, for "not given". */
void protection_limits_unset(struct protection_limits *limits);

/* Gives each limit that is NAN its default for the type's chemistry and size. */
void battery_type_fill_limits(struct battery_type *type);
