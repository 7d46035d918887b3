#include "server/training/typical_cell.h"

#include "common/battery/scalar.h"

#define FIRST_ERROR_V 0.02f

enum {
    POINTS = 12
};

static const float positions[POINTS] = {0, 0.015f, 0.05f, 0.12f, 0.3f, 0.5f, 0.7f, 0.85f, 0.94f, 0.975f, 1.01f, 1.08f};

/* Of one electrochemical cell, rounded from makers' charts. */
struct chart {
    float max_v, full_v, near_full_v, resistance;
    float knee_rate, saturating_share; /* of the resistance to a small load */
    float diffusion_shift;
    float rest_v[POINTS];
};

static const struct chart layered_oxide = {
    4.2f, 4.175f, 4.095f, 0.09f,
    0.5f, 0,      0.005f, {4.19f, 4.15f, 4.1f, 4.05f, 3.9f, 3.72f, 3.56f, 3.4f, 3.25f, 3.1f, 2.8f, 2.2f}};
static const struct chart phosphate = {
    3.6f, 3.45f, 3.39f,  0.04f,
    0.5f, 0,     0.005f, {3.55f, 3.36f, 3.33f, 3.325f, 3.305f, 3.28f, 3.255f, 3.2f, 3.1f, 2.85f, 2.2f, 1.5f}};
static const struct chart lead = {
    2.4f,  2.135f, 2.11f, 0.2f,
    0.15f, 0.7f,   0.12f, {2.19f, 2.16f, 2.145f, 2.13f, 2.095f, 2.05f, 2, 1.955f, 1.91f, 1.88f, 1.83f, 1.6f}};

static const struct chart *const charts[CHEMISTRY_COUNT] = {
    [CHEMISTRY_NMC] = &layered_oxide,
    [CHEMISTRY_NCA] = &layered_oxide,
    [CHEMISTRY_LFP] = &phosphate,
    [CHEMISTRY_LEAD_ACID] = &lead,
};

static const float resistance_shares[LAG_COUNT] = {0.5f, 0, 0.15f, 0.2f, 0.15f, 0};

void ecm_scale_losses(struct ecm *ecm, float ratio)
{
    for (int entry = 0; entry < ECM_TEMPS * ECM_POSITIONS; entry++) {
        for (int term = 0; term < TERM_HYSTERESIS; term++)
            ecm->weights[entry / ECM_POSITIONS][entry % ECM_POSITIONS][term] *= ratio;
    }
}

void typical_cell_scale_resistance(struct typical_cell *cell, float ratio)
{
    cell->resistance *= ratio;
    cell->linear_resistance *= ratio;
    cell->ecm.resistance *= ratio;
    ecm_scale_losses(&cell->ecm, ratio);
}

void typical_cell_init(struct typical_cell *cell, const struct cell_rating *rating)
{
    const struct chart *chart = charts[rating->chemistry];
    float in_series = fmaxf(roundf(rating->max_v / chart->max_v), 1);
    /* Only a layered oxide rests where its charger left it. The others fall back to a voltage of their own. */
    float raised_v = chart == &layered_oxide ? rating->max_v - in_series * chart->max_v : 0;
    *cell = (struct typical_cell){
        .ecm = {.span = 1,
                .test_end = 1,
                .knee_rate = chart->knee_rate,
                .full_v = in_series * chart->full_v + raised_v},
        .resistance = in_series * chart->resistance,
        .linear_resistance = in_series * chart->resistance * (1 - chart->saturating_share),
        .near_full_v = in_series * chart->near_full_v + raised_v,
    };

    struct ecm *ecm = &cell->ecm;
    ecm->resistance = (resistance_shares[LAG_NONE] + resistance_shares[LAG_SECONDS]) * cell->resistance;
    for (int point = 0; point < ECM_CURVE_POINTS; point++) {
        float position = ecm_curve_position(point);
        struct table_place place = table_place_of(positions, POINTS, position);
        ecm->rest_v[point] = in_series * table_at(chart->rest_v, POINTS, (float)place.below + place.share) +
                             raised_v * fmaxf(1 - position, 0);
    }
    for (int temp = 0; temp < ECM_TEMPS; temp++) {
        ecm->shifts[temp][SHIFT_FAST] = layered_oxide.diffusion_shift;
        ecm->shifts[temp][SHIFT_SLOW] = chart->diffusion_shift;
        for (int position = 0; position < ECM_POSITIONS; position++) {
            ecm->error_v[temp][position] = FIRST_ERROR_V * voltage_scale(rating);
            for (int lag = 0; lag < LAG_COUNT; lag++)
                ecm->weights[temp][position][lag] = resistance_shares[lag] * cell->linear_resistance;
            ecm->weights[temp][position][TERM_SATURATED_SECOND] = (cell->resistance - cell->linear_resistance) / 2;
        }
    }
}
