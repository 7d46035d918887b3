#include "common/battery/fused.h"

#include "common/battery/coulomb_counting.h"
#include "common/battery/fused_parts.h"
#include "common/battery/health.h"
#include "common/battery/method.h"
#include "common/battery/scalar.h"

/* Random walks, as standard deviations after a whole discharge or after an hour. */
#define POSITION_WALK 0.002f
#define POSITION_HOURLY_WALK 0.0005f
#define PARKED_HOURLY_WALK 0.004f /* for a drain that the sensor rounds to nothing */
#define UNOBSERVED_HOURLY_WALK 0.005f
#define LOG_SPAN_WALK 0.007f
#define RESISTANCE_WALK 0.03f
#define OFFSET_HOURLY_WALK 0.001f

/* The model's errors: their sizes, against the fit's own misses or the loss, and how long they last. */
#define MISFIT_SHARE 0.5f
#define LASTING_ERROR_MISSES 0.7f
#define LASTING_ERROR_MIN_V 0.003f
#define BORROWED_ERROR_V 0.025f
#define LASTING_ERROR_UNLIKE_V 0.03f /* in a cell of twice the model's resistance */
#define LASTING_ERROR_DEPTH 0.2f
#define LASTING_ERROR_H 24.0f
#define SETTLED_ERROR_H 1000.0f
#define PASSING_ERROR_S 70.0f
#define FAST_LOSS_ERROR 0.05f
#define FAST_LOSS_ERROR_S 100.0f
#define SLOW_LOSS_ERROR 0.05f
#define CHARGING_LOSS_ERROR 0.2f
#define SLOW_LOSS_ERROR_DEPTH 0.3f

#define ACTIVITY_S 100.0f
#define LOADED_RATE 0.04f
#define NEW_MODEL_SIGMA 0.05f /* of the depth */
#define MAX_OFFSET 0.04f

/* A model that is only the chemistry's default, or that has never seen such a load, misses by more than in its fit. */
float fused_model_error_v(const struct fused *fused, const struct cell_model *model, float temp_c)
{
    return fmaxf(ecm_error_v(&model->ecm, temp_c, fused->mean[FUSED_POSITION]), MISFIT_SHARE * fused->misfit_v);
}

float fused_error_sigma(const struct fused *fused, const struct cell_model *model, float temp_c, enum fused_state error)
{
    float unlike = fused->mean[FUSED_RESISTANCE_RATIO] - 1;
    switch (error) {
    case FUSED_LASTING_ERROR:
        return sqrtf(square(fused->borrowed_error_v) +
                     square(LASTING_ERROR_MISSES * fused_model_error_v(fused, model, temp_c)) +
                     square(voltage_scale(&model->rating)) *
                         (square(LASTING_ERROR_MIN_V) + square(LASTING_ERROR_UNLIKE_V * unlike)));
    case FUSED_FAST_LOSS_ERROR:
        return FAST_LOSS_ERROR;
    case FUSED_SLOW_LOSS_ERROR:
        return fused->history.rates[LAG_MINUTES] < 0 ? CHARGING_LOSS_ERROR : SLOW_LOSS_ERROR;
    default:
        return 1;
    }
}

void fused_forget_cell(struct fused *fused, const struct cell_model *model)
{
    struct kalman filter = fused_filter(fused);
    kalman_reset(filter, FUSED_LOG_SPAN, 0, UNKNOWN_LOG_SPAN);
    kalman_reset(filter, FUSED_RESISTANCE_RATIO, 1, UNKNOWN_RESISTANCE_RATIO);

    /* The cell's own curve is told from wear by its shape, so it is learned only with a model that knows wear's. */
    float scale = model->ecm.wear_bend != 0 ? voltage_scale(&model->rating) : 0;
    kalman_reset(filter, FUSED_CURVE_LEVEL, 0, UNKNOWN_CURVE_LEVEL_V * scale);
    kalman_reset(filter, FUSED_CURVE_ARCH, 0, UNKNOWN_CURVE_SHAPE_V * scale);
    kalman_reset(filter, FUSED_CURVE_WAVE, 0, UNKNOWN_CURVE_SHAPE_V * scale);
}

/* The depth and the capacity carry over to another model, with less certainty: they were judged by the old one. */
static void follow_model(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample)
{
    const struct ecm *ecm = &model->ecm;
    float middle_v = ecm->rest_v[ECM_CURVE_POINTS / 2];
    /* How far the fitted cell was from its rating says nothing of another make. */
    float span = sample->borrowed_model ? health_new_capacity(model, true) / ecm->test_end : ecm->span;
    fused->borrowed_error_v = sample->borrowed_model ? BORROWED_ERROR_V * voltage_scale(&model->rating) : 0;
    if (fused->model_span > 0 && (fused->model_span != span || fused->model_middle_v != middle_v)) {
        struct kalman filter = fused_filter(fused);
        float log_span = fused->mean[FUSED_LOG_SPAN] + logf(fused->model_span / span);
        fused_forget_cell(fused, model);
        fused->mean[FUSED_LOG_SPAN] = log_span;
        kalman_wander(filter, FUSED_POSITION, square(NEW_MODEL_SIGMA * fused->mean[FUSED_POSITION]), LOST_DEPTH);
        fused_forget_errors(fused, model, sample->temp_c);
    }
    fused->model_span = span;
    fused->model_middle_v = middle_v;
}

static void start(union method_state *state, const struct cell_model *model, const struct cell_sample *sample)
{
    state->fused = (struct fused){0};
    follow_model(&state->fused, model, sample);
    fused_forget_cell(&state->fused, model);
    kalman_reset(fused_filter(&state->fused), FUSED_OFFSET, 0, UNKNOWN_OFFSET);
    fused_restart(&state->fused, model, sample, sample->rate);
}

/* Lets time pass under a load. `count_sigma` is the doubt about the depth that it adds, beyond the sensor's errors. */
static void advance(struct fused *fused, const struct cell_model *model, float temp_c, float rate, float dt_s,
                    float count_sigma, bool measured)
{
    struct kalman filter = fused_filter(fused);
    float hours = dt_s / SECONDS_PER_HOUR, span = fused->model_span * expf(fused->mean[FUSED_LOG_SPAN]);
    float step = rate * hours / span;
    const float slopes[FUSED_STATE_COUNT] = {[FUSED_LOG_SPAN] = -step, [FUSED_OFFSET] = measured ? -hours / span : 0};
    kalman_advance(filter, FUSED_POSITION, step, slopes);
    bool settled = fused->quiet_s >= SETTLED_AFTER_S;
    float hourly_walk = settled ? PARKED_HOURLY_WALK : POSITION_HOURLY_WALK;
    float walk = square(POSITION_WALK) * fabsf(step) + square(hourly_walk) * hours;
    kalman_wander(filter, FUSED_POSITION, walk + square(count_sigma), LOST_DEPTH);

    load_history_step(&fused->history, rate, dt_s);
    fused->activity = lagged(fused->activity, fmaxf(fabsf(rate), 1e-6f), dt_s, ACTIVITY_S);
    /* What is counted in a settled cell is only what is left of the sensor's offset. */
    float moved = settled ? 0 : fabsf(fused->history.rates[LAG_MINUTES]) * hours;
    kalman_wander(filter, FUSED_LOG_SPAN, square(LOG_SPAN_WALK) * moved, UNKNOWN_LOG_SPAN);
    kalman_wander(filter, FUSED_RESISTANCE_RATIO, square(RESISTANCE_WALK) * moved, UNKNOWN_RESISTANCE_RATIO);
    kalman_wander(filter, FUSED_OFFSET, square(OFFSET_HOURLY_WALK) * fminf(hours, 24), UNKNOWN_OFFSET);

    float lasting_sigma_v = fused_error_sigma(fused, model, temp_c, FUSED_LASTING_ERROR);
    kalman_wander(filter, FUSED_LASTING_ERROR, fmaxf(square(lasting_sigma_v) - square(fused->lasting_sigma_v), 0),
                  lasting_sigma_v);
    fused->lasting_sigma_v = lasting_sigma_v;

    /* The slow errors change as charge moves, and hardly at rest: there, a falling voltage does mean a drain. */
    const float time_constants[FUSED_UNSEEN_LOAD] = {
        [FUSED_LASTING_ERROR] = moved / LASTING_ERROR_DEPTH + hours / (settled ? SETTLED_ERROR_H : LASTING_ERROR_H),
        [FUSED_PASSING_ERROR] = dt_s / PASSING_ERROR_S,
        [FUSED_FAST_LOSS_ERROR] = dt_s / FAST_LOSS_ERROR_S,
        [FUSED_SLOW_LOSS_ERROR] = moved / SLOW_LOSS_ERROR_DEPTH,
    };
    for (enum fused_state error = FUSED_LASTING_ERROR; error < FUSED_UNSEEN_LOAD; error++)
        kalman_fade(filter, (int)error, time_constants[error], fused_error_sigma(fused, model, temp_c, error));
    for (int lag = LAG_HALF_MINUTE; lag < LAG_COUNT; lag++)
        kalman_fade(filter, FUSED_UNSEEN_LOAD + lag - LAG_HALF_MINUTE, dt_s / lag_times_s[lag], 0);
}

/* A heavier load than was counted leaves the cell both deeper and more polarised. */
static void doubt_load(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample)
{
    float span = fused->model_span * expf(fused->mean[FUSED_LOG_SPAN]), position = fused->mean[FUSED_POSITION];
    float step[FUSED_STATE_COUNT] = {[FUSED_POSITION] = sample->interval.earlier_sigma * sample->interval.earlier_s /
                                                        SECONDS_PER_HOUR / span};
    struct ecm_load load = fused_load(fused, model, &fused->history, sample->temp_c);
    float counted_v = ecm_at(&model->ecm, &load, position).voltage_v;
    for (int lag = LAG_HALF_MINUTE; lag < LAG_COUNT; lag++) {
        struct load_history heavier = fused->history;
        heavier.rates[lag] += lagged(0, sample->interval.earlier_sigma, sample->interval.earlier_s, lag_times_s[lag]);
        load = fused_load(fused, model, &heavier, sample->temp_c);
        step[FUSED_UNSEEN_LOAD + lag - LAG_HALF_MINUTE] = ecm_at(&model->ecm, &load, position).voltage_v - counted_v;
    }
    kalman_wander_together(fused_filter(fused), step);
}

/* A cell that was last seen at rest is taken to have rested, and one under load to have gone on. False if the count
 * is of no more use. */
static bool cross_gap(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample, float rate)
{
    float hours = sample->unobserved_s / SECONDS_PER_HOUR, last_rate = fused->history.rates[LAG_HALF_MINUTE];
    if (fabsf(fused->history.rates[LAG_SECONDS]) < LOADED_RATE) {
        float sigma = UNOBSERVED_HOURLY_WALK * sqrtf(fminf(hours, 100));
        advance(fused, model, sample->temp_c, 0, sample->unobserved_s, sigma, false);
        return true;
    }
    float sigma = fmaxf(fabsf(last_rate), fabsf(rate)) * hours;
    if (sigma > LOST_DEPTH)
        return false;
    advance(fused, model, sample->temp_c, (last_rate + rate) / 2, sample->unobserved_s, sigma, false);
    return true;
}

static void keep_in_bounds(struct fused *fused)
{
    float *mean = fused->mean;
    mean[FUSED_POSITION] = clamp(mean[FUSED_POSITION], -0.005f, ECM_LAST_POSITION);
    mean[FUSED_LOG_SPAN] = clamp(mean[FUSED_LOG_SPAN], -1.5f, 0.3f);
    mean[FUSED_OFFSET] = clamp(mean[FUSED_OFFSET], -MAX_OFFSET, MAX_OFFSET);
    mean[FUSED_RESISTANCE_RATIO] = clamp(mean[FUSED_RESISTANCE_RATIO], 0.1f, 8);
}

/* On a curve that is not the cell's own, the filter would stretch the span without end to make it fit. */
static void keep_span_plausible(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample)
{
    if (!(sample->max_capacity > 0))
        return;
    float per_span = fused->model_span * ecm_test_end(&model->ecm, fused->mean[FUSED_RESISTANCE_RATIO]);
    float capacity = per_span * expf(fused->mean[FUSED_LOG_SPAN]);
    if (capacity < sample->min_capacity || capacity > sample->max_capacity)
        fused->mean[FUSED_LOG_SPAN] = logf(clamp(capacity, sample->min_capacity, sample->max_capacity) / per_span);
}

static bool is_sound(const struct fused *fused)
{
    for (int state = 0; state < FUSED_STATE_COUNT; state++) {
        if (!(fabsf(fused->mean[state]) < 1e3f && fabsf(fused->covariance[state][state]) < 1e3f))
            return false;
    }
    return true;
}

/* False if it makes no sense, as when the covariances are each in range but could not hold together. */
static bool conclude(struct fused *fused, const struct cell_model *model, const struct cell_sample *sample,
                     struct cell_estimate *estimate)
{
    keep_span_plausible(fused, model, sample);
    keep_in_bounds(fused);
    fused_conclude(fused, model, sample->borrowed_model, estimate);
    return estimate->depth_sigma < 1e3f;
}

static void step(union method_state *state, const struct cell_model *model, const struct cell_sample *sample,
                 struct cell_estimate *estimate)
{
    struct fused *fused = &state->fused;
    follow_model(fused, model, sample);
    float rate = sample->rate - fused->mean[FUSED_OFFSET];
    bool counted = sample->unobserved_s == 0 || cross_gap(fused, model, sample, rate);
    if (sample->interval.earlier_s > 0) {
        float earlier_rate = sample->interval.earlier_rate - fused->mean[FUSED_OFFSET];
        advance(fused, model, sample->temp_c, earlier_rate, sample->interval.earlier_s, 0, true);
        doubt_load(fused, model, sample);
    }
    advance(fused, model, sample->temp_c, rate, sample->dt_s - sample->interval.earlier_s, 0, true);
    keep_in_bounds(fused);

    estimate->predicted_v = fused_correct(fused, model, sample, counted);
    if (is_sound(fused) && conclude(fused, model, sample, estimate))
        return;

    /* Only absurd readings or a damaged saved state lead here. */
    struct cell_sample known = *sample;
    known.voltage_v = isnan(sample->voltage_v) ? model->rating.min_v : sample->voltage_v;
    start(state, model, &known);
    conclude(fused, model, sample, estimate);
}

static const struct field state_fields[] = {
    {FIELD(struct fused, mean), -1e3f, 1e3f},
    {FIELD(struct fused, covariance), -1e3f, 1e3f},
    {FIELD_NAMED("rates", struct fused, history.rates), -1e3f, 1e3f},
    {FIELD_NAMED("heating", struct fused, history.heating), 0, 1e6f},
    {FIELD_NAMED("hysteresis", struct fused, history.hysteresis), 0, 1},
    {FIELD(struct fused, search), -1e3f, 1e6f},
    {FIELD(struct fused, activity), 0, 1e3f},
    {FIELD(struct fused, misfit_v), 0, 1e3f},
    {FIELD(struct fused, lasting_sigma_v), 0, 1e3f},
    {FIELD(struct fused, quiet_s), 0, SETTLED_AFTER_S},
    {FIELD(struct fused, doubt_s), 0, 1e6f},
    {FIELD(struct fused, model_span), 0, 5},
    {FIELD(struct fused, model_middle_v), -CELL_MAX_V, 2 * CELL_MAX_V},
    {0},
};

const struct method fused_method = {start, step, state_fields};
