#include "common/battery/usable_energy.h"

#include "common/battery/scalar.h"

#define MEAN_MEMORY_S 1500.0f
#define PEAK_HELD_S 1400.0f /* about as long as a ride takes to meet its hardest start or hill again */
#define PEAK_FADE_S 900.0f
#define PEAK_MATCHED 0.9f
#define FIRST_GUESS_WEIGHT 0.005f
#define END_VOLTAGE_RATIO 1.1f /* to cut-off, in the moments before it */

enum {
    ENERGY_STEPS = 5
};

/* How far each lag gets from the mean to a peak of some seconds, and how much of the sag it causes. */
static const float peak_shares[LAG_COUNT] = {1, 1, 0.7f, 0.25f, 0.05f, 0};
static const float sag_shares[LAG_COUNT] = {0.4f, 0.2f, 0.2f, 0.2f, 0, 0};

const struct field load_forecast_fields[] = {
    {FIELD(struct load_forecast, peak), -1e4f, 1e4f},
    {FIELD(struct load_forecast, peak_age_s), 0, PEAK_HELD_S},
    {FIELD(struct load_forecast, weight), 0, 1},
    {FIELD(struct load_forecast, mean_power), -1e4f, 1e4f},
    {FIELD(struct load_forecast, mean_products), -1e8f, 1e8f},
    {0},
};

struct load_shape load_shape_of(float mean_power, float peak_power)
{
    struct load_shape load;
    for (int lag = 0; lag < LAG_COUNT; lag++) {
        float excess = peak_shares[lag] * fmaxf(peak_power - mean_power, 0);
        load.peak[lag] = mean_power + excess;
        load.typical[lag] = mean_power + excess / 4;
    }
    return load;
}

void load_forecast_init(struct load_forecast *forecast, const struct cell_model *model)
{
    float power = model->ecm.usual_rate * (model->rating.min_v + model->rating.max_v) / 2;
    struct load_shape load = load_shape_of(power, 2 * power);
    *forecast = (struct load_forecast){.peak_age_s = PEAK_HELD_S, .weight = FIRST_GUESS_WEIGHT};
    forecast->mean_power = FIRST_GUESS_WEIGHT * power;
    for (int lag = 0; lag < LAG_COUNT; lag++) {
        forecast->peak[lag] = load.peak[lag];
        forecast->mean_products[lag] = forecast->mean_power * load.typical[lag];
    }
}

void load_forecast_step(struct load_forecast *forecast, const struct load_history *history, float voltage_v, float dt_s)
{
    float new_share = lagged(0, 1, dt_s, MEAN_MEMORY_S), power = history->rates[LAG_NONE] * voltage_v;
    float kept = forecast->peak_age_s < PEAK_HELD_S ? 1 : expf(-dt_s / PEAK_FADE_S);
    float sag = 0, peak_sag = 0;
    forecast->weight += (1 - forecast->weight) * new_share;
    forecast->mean_power += (power - forecast->mean_power) * new_share;
    for (int lag = 0; lag < LAG_COUNT; lag++) {
        float lagged_power = history->rates[lag] * voltage_v;
        forecast->mean_products[lag] += (power * lagged_power - forecast->mean_products[lag]) * new_share;
        forecast->peak[lag] *= kept;
        sag += sag_shares[lag] * lagged_power;
        peak_sag += sag_shares[lag] * forecast->peak[lag];
    }

    bool matched = sag > peak_sag || (sag > PEAK_MATCHED * peak_sag && forecast->peak_age_s > PEAK_HELD_S / 2);
    forecast->peak_age_s = matched ? 0 : fminf(forecast->peak_age_s + dt_s, PEAK_HELD_S);
    for (int lag = 0; matched && lag < LAG_COUNT; lag++)
        forecast->peak[lag] = history->rates[lag] * voltage_v;
}

struct load_shape load_forecast_shape(const struct load_forecast *forecast)
{
    struct load_shape load;
    float total = fmaxf(forecast->mean_power, 1e-9f), mean_power = total / fmaxf(forecast->weight, 1e-9f);
    for (int lag = 0; lag < LAG_COUNT; lag++) {
        load.peak[lag] = forecast->peak[lag];
        load.typical[lag] = clamp(forecast->mean_products[lag] / total, 0, fmaxf(forecast->peak[LAG_NONE], mean_power));
    }
    /* The slow lags may not have filled when the peak came; by the end they will have. */
    load.peak[LAG_MINUTES] = (load.peak[LAG_MINUTES] + mean_power) / 2;
    load.peak[LAG_QUARTER_HOUR] = mean_power;
    return load;
}

static struct ecm_load load_at(const struct ecm *ecm, const struct cell_condition *cell, const float powers[LAG_COUNT],
                               float voltage_v)
{
    struct load_history history = {0};
    for (int lag = 0; lag < LAG_COUNT; lag++)
        history.rates[lag] = powers[lag] / voltage_v;
    history.heating = square(history.rates[LAG_HALF_MINUTE]);
    return ecm_load_of(ecm, &history, cell->temp_c, cell->resistance_ratio);
}

float cut_off_position(const struct ecm *ecm, const struct cell_condition *cell, const struct load_shape *load,
                       float from)
{
    struct ecm_load peak = load_at(ecm, cell, load->peak, END_VOLTAGE_RATIO * cell->min_v);
    return ecm_position_of(ecm, &peak, from, cell->min_v);
}

float energy_until(const struct ecm *ecm, const struct cell_condition *cell, const struct load_shape *load, float end)
{
    if (!(end > cell->position))
        return 0;
    struct table_place middle = ecm_curve_place(ecm_position_place((cell->position + end) / 2));
    struct ecm_load typical = load_at(ecm, cell, load->typical, fmaxf(ecm->rest_v[middle.below], cell->min_v));
    float stride = (end - cell->position) / ENERGY_STEPS, sum_v = 0;
    for (int i = 0; i < ENERGY_STEPS; i++) {
        float position = cell->position + ((float)i + 0.5f) * stride;
        sum_v += fmaxf(ecm_at(ecm, &typical, position).voltage_v, cell->min_v);
    }
    return sum_v * stride;
}
