#include "common/battery/fuel_gauge.h"

#include "common/battery/method.h"
#include "common/battery/scalar.h"

/* The paper does not say how the filter starts: as unsure of SOC as a look-up is, at rest and for each unit of rate. */
#define RESTED_SOC_SIGMA 0.01f
#define LOADED_SOC_SIGMA 0.2f

enum {
    OF_POLARISATION,
    OF_BOTH,
    OF_SOC,
};

const struct field fuel_gauge_weight_fields[] = {
    {FIELD(struct fuel_gauge_weights, alpha_v), 1e-4f, 20},
    {FIELD(struct fuel_gauge_weights, mu_v), 0, CELL_MAX_V},
    {FIELD(struct fuel_gauge_weights, middle_soc), 0, 1},
    {FIELD(struct fuel_gauge_weights, tau_s), 0.1f, 1e4f},
    {FIELD(struct fuel_gauge_weights, r_int), 0, 50},
    {FIELD(struct fuel_gauge_weights, r_ct), 0, 50},
    {FIELD(struct fuel_gauge_weights, sensor_variance), 1e-9f, 100},
    {FIELD(struct fuel_gauge_weights, polarisation_variance), 0, 100},
    {FIELD(struct fuel_gauge_weights, soc_variance), 0, 1},
    {0},
};

static void start(union method_state *state, const struct cell_model *model, const struct cell_sample *sample)
{
    /* One reading may catch a peak or braking, and V_ct follows only the mean load. */
    float mean_rate = fminf(fabsf(sample->rate), standard_rate(model->rating.chemistry) / 2);
    float polarisation_v = mean_rate * temp_table_at(model->fuel_gauge.r_ct, sample->temp_c);
    float instant_v = sample->rate * temp_table_at(model->fuel_gauge.r_int, sample->temp_c);
    float soc_sigma = fminf(RESTED_SOC_SIGMA + LOADED_SOC_SIGMA * fabsf(sample->rate), 0.3f);
    state->fuel_gauge = (struct fuel_gauge){
        .count.depth = ocv_curve_depth(&model->curve, sample->voltage_v + instant_v + polarisation_v),
        .polarisation_v = polarisation_v,
        .covariance = {[OF_POLARISATION] = square(polarisation_v), [OF_SOC] = square(soc_sigma)},
    };
}

/* The circuit under a zero-order hold. */
static void predict(struct fuel_gauge *gauge, const struct fuel_gauge_weights *weights,
                    const struct cell_sample *sample)
{
    float elapsed_s = sample->dt_s + sample->unobserved_s;
    float decay = expf(-elapsed_s / weights->tau_s);
    float settled_v = sample->rate * temp_table_at(weights->r_ct, sample->temp_c);
    gauge->polarisation_v = lagged(gauge->polarisation_v, 0, sample->unobserved_s, weights->tau_s);
    gauge->polarisation_v = lagged(gauge->polarisation_v, settled_v, sample->dt_s, weights->tau_s);
    charge_count_add(&gauge->count, sample_depth(sample));

    float *p = gauge->covariance;
    float steady_variance = weights->polarisation_variance * weights->tau_s / 2;
    p[OF_POLARISATION] = lagged(p[OF_POLARISATION], steady_variance, elapsed_s, weights->tau_s / 2);
    p[OF_BOTH] *= decay;
    p[OF_SOC] = fminf(p[OF_SOC] + weights->soc_variance * elapsed_s, 1);
}

/* Kalman's update, for the output row (-1, alpha). */
static void correct(struct fuel_gauge *gauge, const struct cell_model *model, float miss_v, float dt_s)
{
    const struct fuel_gauge_weights *weights = &model->fuel_gauge;
    float *p = gauge->covariance;
    float with_polarisation = weights->alpha_v * p[OF_BOTH] - p[OF_POLARISATION];
    float with_soc = weights->alpha_v * p[OF_SOC] - p[OF_BOTH];
    /* Samples closer than a second tell no more, together, than one. */
    float noise = weights->sensor_variance / fminf(dt_s, 1);
    float variance = fmaxf(weights->alpha_v * with_soc - with_polarisation, 0) + noise;

    gauge->polarisation_v += with_polarisation / variance * miss_v;
    /* The line says nothing of the ends, so no correction may carry the charge into one. */
    float soc = 1 - gauge->count.depth / model->curve.span;
    float corrected = clamp(soc + with_soc / variance * miss_v, weights->middle_soc[0], weights->middle_soc[1]);
    charge_count_add(&gauge->count, model->curve.span * (soc - corrected));
    p[OF_POLARISATION] = fmaxf(p[OF_POLARISATION] - square(with_polarisation) / variance, 0);
    p[OF_BOTH] -= with_polarisation * with_soc / variance;
    p[OF_SOC] = fmaxf(p[OF_SOC] - square(with_soc) / variance, 0);
}

static void step(union method_state *state, const struct cell_model *model, const struct cell_sample *sample,
                 struct cell_estimate *estimate)
{
    const struct fuel_gauge_weights *weights = &model->fuel_gauge;
    struct fuel_gauge *gauge = &state->fuel_gauge;
    predict(gauge, weights, sample);

    /* The paper's Q0 is the capacity of the slow discharge, which is the curve's span. */
    float soc = 1 - gauge->count.depth / model->curve.span;
    bool in_middle = soc >= weights->middle_soc[0] && soc <= weights->middle_soc[1];
    float rest_v = in_middle ? weights->alpha_v * soc + weights->mu_v
                             : ocv_curve_voltage(&model->curve, fmaxf(gauge->count.depth, 0));
    estimate->predicted_v =
        rest_v - sample->rate * temp_table_at(weights->r_int, sample->temp_c) - gauge->polarisation_v;

    if (charge_moved_unobserved(&model->curve, sample, gauge->count.depth))
        start(state, model, sample);
    else if (charge_is_complete(&model->rating, sample))
        gauge->count = (struct charge_count){0};
    else if (in_middle && sample->dt_s > 0 && isfinite(sample->voltage_v))
        correct(gauge, model, sample->voltage_v - estimate->predicted_v, sample->dt_s);

    estimate->depth = gauge->count.depth;
    estimate->depth_sigma = model->curve.span * sqrtf(gauge->covariance[OF_SOC]);
}

static const struct field state_fields[] = {
    {FIELD_NAMED("depth", struct fuel_gauge, count.depth), DEPTH_MIN, DEPTH_MAX},
    {FIELD_NAMED("carry", struct fuel_gauge, count.carry), -1, 1},
    {FIELD(struct fuel_gauge, polarisation_v), -1e4f, 1e4f},
    {FIELD_NAMED("polarisation_variance", struct fuel_gauge, covariance[OF_POLARISATION]), 0, 1e8f},
    {FIELD_NAMED("covariance", struct fuel_gauge, covariance[OF_BOTH]), -1e4f, 1e4f},
    {FIELD_NAMED("soc_variance", struct fuel_gauge, covariance[OF_SOC]), 0, 1},
    {0},
};

const struct method fuel_gauge_method = {start, step, state_fields};
