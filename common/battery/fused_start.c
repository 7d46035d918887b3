/* Finds the charge from the voltage alone. */
#include "common/battery/fused_parts.h"
#include "common/battery/scalar.h"

#define FULL_SIGMA 0.0015f
#define FULL_LEEWAY_V 0.025f
#define FULL_LEEWAY_LOSS 0.3f
#define FULL_MAX_RATE 1.2f /* above this, the loss is too uncertain to tell a full cell by */

#define SEARCH_S 30.0f
#define SEARCH_MIN_READINGS 6.0f
#define SEARCH_MEMORY_S 10.0f
#define SEARCH_SIGMA 0.1f
#define LIGHT_LOSS_V 0.03f
#define RESTING_RATE 0.025f
#define UNSEEN_MIN_V 0.003f

/* How far off each guess at the load before the start may be, in usual rates. */
static const float unseen_spreads[] = {1.5f, 0.7f, 0.5f};

void fused_forget_errors(struct fused *fused, const struct cell_model *model, float temp_c)
{
    for (enum fused_state error = FUSED_LASTING_ERROR; error < FUSED_STATE_COUNT; error++) {
        float sigma = error < FUSED_UNSEEN_LOAD ? fused_error_sigma(fused, model, temp_c, error) : 0;
        kalman_reset(fused_filter(fused), (int)error, 0, sigma);
    }
}

/* How far the voltage lies below the least that the model allows a full cell. */
static float short_of_full_v(const struct fused *fused, const struct cell_model *model,
                             const struct cell_sample *sample)
{
    struct ecm_load load = fused_load(fused, model, &fused->history, sample->temp_c);
    struct ecm_voltage full = ecm_at(&model->ecm, &load, 0);
    float leeway_v = FULL_LEEWAY_V * voltage_scale(&model->rating) + FULL_LEEWAY_LOSS * fabsf(full.fast_loss_v);
    return full.voltage_v - leeway_v - sample->voltage_v;
}

void fused_restart(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample, float rate)
{
    fused->doubt_s = 0;
    fused->search = (struct fused_search){0};
    fused->history = (struct load_history){.hysteresis = 1};
    load_history_step(&fused->history, rate, 1);
    /* A surface charge may have held the fitted cell higher than this one, which shows how far to trust the model. */
    float short_v = short_of_full_v(fused, model, sample);
    if (rate > CHARGING_RATE && rate < FULL_MAX_RATE && (short_v < 0 || sample->voltage_v > model->ecm.full_v)) {
        fused->misfit_v = fmaxf(fused->misfit_v, 2 * short_v);
        kalman_reset(fused_filter(fused), FUSED_POSITION, 0, FULL_SIGMA);
        fused_forget_errors(fused, model, sample->temp_c);
        return;
    }

    fused->history = (struct load_history){.rates = {rate, rate, rate}};
    fused->search = (struct fused_search){.left_s = SEARCH_S, .mean_rate = rate, .max_rate = rate};
    struct cell_sample instant = *sample;
    instant.dt_s = 0;
    fused_search_step(fused, model, &instant);
}

/* A charger or a rest is taken to have gone on for long. A ride is taken to have been much like any other. */
static void guess_slow_lags(struct fused *fused, float usual_rate)
{
    const struct fused_search *search = &fused->search;
    float *rates = fused->history.rates;
    bool steady = fabsf(rates[LAG_NONE] - search->mean_rate) < 0.1f * fabsf(rates[LAG_NONE]);
    bool charging = steady && search->max_rate < CHARGING_RATE;
    bool resting = fabsf(search->mean_rate) < RESTING_RATE && search->max_rate < RESTING_RATE;
    float earlier_rate = charging ? search->mean_rate : resting ? 0 : 0.7f * usual_rate + 0.2f * search->mean_rate;
    rates[LAG_HALF_MINUTE] = (earlier_rate + search->mean_rate) / 2;
    rates[LAG_MINUTES] = earlier_rate;
    rates[LAG_QUARTER_HOUR] = 0.8f * earlier_rate;
    fused->history.hysteresis = charging ? 1 : 0;
}

static void doubt_slow_lags(struct fused *fused, const struct cell_model *model, float temp_c)
{
    float position = fused->mean[FUSED_POSITION];
    struct ecm_load load = fused_load(fused, model, &fused->history, temp_c);
    float guessed_v = ecm_at(&model->ecm, &load, position).voltage_v;
    for (int i = 0; i < FUSED_STATE_COUNT - FUSED_UNSEEN_LOAD; i++) {
        struct load_history heavier = fused->history;
        heavier.rates[LAG_HALF_MINUTE + i] += unseen_spreads[i] * model->ecm.usual_rate;
        load = fused_load(fused, model, &heavier, temp_c);
        float change_v = fabsf(ecm_at(&model->ecm, &load, position).voltage_v - guessed_v);
        kalman_reset(fused_filter(fused), FUSED_UNSEEN_LOAD + i, 0,
                     change_v + UNSEEN_MIN_V * voltage_scale(&model->rating));
    }
}

void fused_search_step(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample)
{
    struct fused_search *search = &fused->search;
    float rate = fused->history.rates[LAG_NONE];
    /* One sparse reading under load says no more than one dense one, so it takes several. */
    float dt_s =
        sample->interval.earlier_sigma > 0 ? fminf(sample->dt_s, SEARCH_S / SEARCH_MIN_READINGS) : sample->dt_s;
    search->left_s = fmaxf(search->left_s - dt_s, 0);
    if (search->left_s < SEARCH_S)
        search->mean_rate += (rate - search->mean_rate) * fminf(dt_s / (SEARCH_S - search->left_s), 1);
    search->max_rate = fmaxf(search->max_rate, rate);
    guess_slow_lags(fused, model->ecm.usual_rate);

    /* The mean of the latest look-ups, in which those at a light load count most. */
    struct ecm_load load = fused_load(fused, model, &fused->history, sample->temp_c);
    float found = ecm_position_of(&model->ecm, &load, 0, sample->voltage_v);
    float loss_v = ecm_at(&model->ecm, &load, found).fast_loss_v / voltage_scale(&model->rating);
    float weight = 1 / (1 + square(loss_v / LIGHT_LOSS_V));
    search->weight = search->weight * expf(-dt_s / SEARCH_MEMORY_S) + weight;
    float position = fused->mean[FUSED_POSITION];
    position += (found - position) * weight / search->weight;

    kalman_reset(fused_filter(fused), FUSED_POSITION, position, SEARCH_SIGMA);
    fused_forget_errors(fused, model, sample->temp_c);
    doubt_slow_lags(fused, model, sample->temp_c);
}
