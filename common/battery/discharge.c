#include "common/battery/discharge.h"

#include "common/battery/scalar.h"

/* The loss is always that of a half-full cell. Were it read at an estimate of the charge, the record would echo it. */
#define MIDDLE 0.5f
#define REST_MEMORY_S 30.0f
#define LONGEST_SAMPLE_S 120.0f
#define REST_AS_RATE 0.03f /* in a bin, an hour at rest counts as much as one at this rate */

#define USUAL_FALL_V 0.5f
#define MIN_CURVE_SCALE 0.3f
#define MILD_C 18.0f
#define SIGMA_PER_COLD_C 0.003f

#define FULL_SHARE_OF_MAX_V 0.975f /* chargers differ: a cell that rests above this is as full as its own makes it */
#define NEARLY_FULL_SHARE_OF_MAX_V 0.02f  /* over this much further, that gives way to the OCV curve */
#define TOP_SCATTER_SHARE_OF_MAX_V 0.008f /* unless it is this far short of where its charges usually end */
#define TOP_FADE_V 0.01f                  /* at each discharge */
#define FULL_SIGMA 0.003f
#define FULL_MAX_SHARE 0.15f      /* a charger may be set to stop at 85 or 90 % */
#define FLAT_FULL_MAX_SHARE 0.07f /* the voltage of LFP and lead-acid says little of that */
#define FLAT_FULL_SHARE 0.15f
#define FLAT_FULL_SIGMA 0.03f
#define OWN_CURVE_ERROR_V 0.015f
#define BORROWED_CURVE_ERROR_V 0.04f
#define LOSS_ERROR 0.5f
#define UNSEEN_LOAD_RATIO 2.0f /* to the usual load, for what a ride just before the start may have left */
#define RECOVERY_S 300.0f
#define BEGUN_DEPTH 0.005f

#define CHARGED_DEPTH 0.04f /* more than braking gives */
#define MOVED_IN_GAP_V 0.04f
#define STEEP_V 1.5f /* for each unit of depth */
#define SWAPPED_V 0.2f
#define WILD_V 0.6f
#define SHORT_GAP_S 600.0f
#define GAP_LOAD_ERROR 0.5f
#define MAX_COUNT_SIGMA 0.05f

#define QUIET_RATE 0.025f /* of the standard rate's square root, so that lead-acid's small loads still count */
#define SETTLED_S 1800.0f
#define OFFSET_MEMORY_S 7200.0f
#define DRAIN_ERROR 0.3f

#define NEAR_EMPTY_V 0.5f /* above cut-off */
#define AT_CUT_OFF_V 0.03f
#define LOW_SHARE 0.7f /* a low voltage in a fuller cell is a fault or a peak of load */
#define MIN_MEASURED_SHARE 0.4f
#define MIN_MEASURED_DEPTH 0.1f
#define EMPTY_SIGMA 0.005f
#define REMAINDER_ERROR 0.6f
#define SLOW_SHARE 0.25f /* of the standard rate */
#define MAX_REMAINDER 0.04f
#define OVERLOAD_SIGMA 0.01f /* for each standard rate beyond the first */

enum {
    HALVINGS = 14
};

float discharge_ocv_v(const struct cell_model *model, const struct cell_rating *cell, float share)
{
    struct table_place point = ecm_curve_place(ecm_position_place(share * model->ecm.test_end));
    /* Only a layered oxide rests where its charger left it. */
    bool layered = cell->chemistry == CHEMISTRY_NMC || cell->chemistry == CHEMISTRY_NCA;
    float raised_v = layered ? (cell->max_v - model->rating.max_v) * fmaxf(1 - share, 0) : 0;
    return table_at(model->ecm.rest_v, ECM_CURVE_POINTS, (float)point.below + point.share) + raised_v;
}

float discharge_curve_scale(const struct cell_model *model)
{
    float fall_v = discharge_ocv_v(model, &model->rating, 0.2f) - discharge_ocv_v(model, &model->rating, 0.8f);
    return fmaxf(fall_v / USUAL_FALL_V, MIN_CURVE_SCALE * voltage_scale(&model->rating));
}

float discharge_doubt(const struct discharge *discharge)
{
    return quadrature(discharge->count_sigma / fmaxf(discharge->deepest, DISCHARGE_BIN_DEPTH),
                      SIGMA_PER_COLD_C * fmaxf(MILD_C - discharge->temp_c, 0));
}

static float share_at(const struct discharge_input *input, float rest_v)
{
    float share = 0, step = 0.5f;
    for (int i = 0; i < HALVINGS; i++, step /= 2)
        share += discharge_ocv_v(input->model, input->cell, share + step) > rest_v ? step : 0;
    return share;
}

struct unloaded {
    float voltage_v, loss_v; /* as in a bin */
    float rest_v;            /* with the loss at this cell's resistance */
};

static struct unloaded unload(const struct discharge_input *input)
{
    const struct ecm *ecm = &input->model->ecm;
    struct ecm_load load = ecm_load_of(ecm, input->history, input->sample->temp_c, 1);
    struct ecm_voltage loaded = ecm_at(ecm, &load, MIDDLE);
    float loss_v = loaded.fast_loss_v + loaded.slow_loss_v;
    float voltage_v = input->sample->voltage_v - loaded.voltage_v +
                      discharge_ocv_v(input->model, &input->model->rating, MIDDLE / ecm->test_end);
    return (struct unloaded){voltage_v, loss_v, voltage_v + (input->resistance_ratio - 1) * loss_v};
}

static bool is_quiet(const struct discharge_input *input, float rate)
{
    return fabsf(rate) < QUIET_RATE * sqrtf(standard_rate(input->cell->chemistry));
}

/* A short gap is lost readings, and the load went on through it. In a long one the vehicle was off. */
static float gap_depth(const struct discharge_recorder *recorder, const struct cell_sample *sample)
{
    float rate = (recorder->rate + sample->rate) / 2 - recorder->offset;
    return sample->unobserved_s <= SHORT_GAP_S ? rate * sample->unobserved_s / SECONDS_PER_HOUR : 0;
}

/* With this sample. */
static float count_sigma(const struct discharge_recorder *recorder, const struct cell_sample *sample)
{
    float gap_s = fminf(sample->unobserved_s, SHORT_GAP_S) * fmaxf(fabsf(recorder->rate), fabsf(sample->rate));
    float step_s = sample->interval.earlier_sigma * sample->interval.earlier_s;
    return quadrature(recorder->discharge.count_sigma, quadrature(GAP_LOAD_ERROR * gap_s, step_s) / SECONDS_PER_HOUR);
}

bool discharge_is_over(const struct discharge_recorder *recorder, const struct discharge_input *input)
{
    const struct discharge *discharge = &recorder->discharge;
    if (isnan(input->sample->voltage_v))
        return false;
    if (recorder->rest_v == 0 || recorder->drawn.depth < discharge->deepest - CHARGED_DEPTH ||
        count_sigma(recorder, input->sample) > MAX_COUNT_SIGMA)
        return true;

    struct unloaded now = unload(input);
    float losses_v = input->resistance_ratio * (fabsf(now.loss_v) + fabsf(recorder->loss_v));
    float rise_v = now.rest_v - recorder->rest_v, scale = voltage_scale(input->cell);
    float moved_v = MOVED_IN_GAP_V + STEEP_V * fabsf(gap_depth(recorder, input->sample));
    if (input->sample->unobserved_s > 0)
        return fabsf(rise_v) > moved_v * scale + LOSS_ERROR * losses_v;
    /* Under load, a fall of any size may be the knee of the curve. */
    return (is_quiet(input, input->sample->rate) ? fabsf(rise_v) : rise_v) > SWAPPED_V * scale + losses_v;
}

static void find_start(struct discharge_recorder *recorder, const struct discharge_input *input, struct unloaded now)
{
    struct discharge *discharge = &recorder->discharge;
    float share = share_at(input, now.rest_v), loss_error_v = LOSS_ERROR * fabsf(now.loss_v);
    float max_v = input->cell->max_v;
    float full_v = fmaxf(FULL_SHARE_OF_MAX_V * max_v, recorder->usual_top_v - TOP_SCATTER_SHARE_OF_MAX_V * max_v);
    recorder->start_v = fminf(now.rest_v - loss_error_v, max_v);
    float partial = clamp((full_v - recorder->start_v) / (NEARLY_FULL_SHARE_OF_MAX_V * max_v), 0, 1);
    float curve_error_v = input->sample->borrowed_model ? BORROWED_CURVE_ERROR_V : OWN_CURVE_ERROR_V;
    float unseen_load_v = input->model->ecm.resistance * input->model->ecm.usual_rate * UNSEEN_LOAD_RATIO *
                          typical_resistance_ratio(input->sample->temp_c) * expf(-recorder->quiet_s / RECOVERY_S);
    float error_v = loss_error_v + partial * (curve_error_v * discharge_curve_scale(input->model) + unseen_load_v);
    float spread = (share_at(input, now.rest_v - error_v) - share_at(input, now.rest_v + error_v)) / 2;
    discharge->start = partial * share;
    /* The OCV curve is that of a discharge, and a cell that has just been charged rests above it. */
    float hysteresis_v = fmaxf(input->model->ecm.full_v - input->model->ecm.rest_v[0], 0);
    bool is_flat = input->cell->chemistry == CHEMISTRY_LFP || input->cell->chemistry == CHEMISTRY_LEAD_ACID;
    float lacked = fminf(share_at(input, now.rest_v - hysteresis_v), is_flat ? FLAT_FULL_MAX_SHARE : FULL_MAX_SHARE);
    discharge->top = (1 - partial) * lacked;
    discharge->start_sigma = FULL_SIGMA + spread;

    /* Where the curve is too flat to tell, a cell that has been charged and could be full is taken to be. */
    bool charged = recorder->rise_v > MOVED_IN_GAP_V * voltage_scale(input->cell);
    if (charged && spread > DISCHARGE_MAX_START_SIGMA && share < FLAT_FULL_SHARE) {
        discharge->start = FLAT_FULL_SIGMA;
        discharge->start_sigma = FLAT_FULL_SIGMA;
    }
}

void discharge_begin(struct discharge_recorder *recorder, const struct discharge_input *input)
{
    struct unloaded now = unload(input);
    float top_v = fmaxf(recorder->usual_top_v - TOP_FADE_V, recorder->start_v);
    float rise_v = recorder->rest_v > 0 ? now.rest_v - recorder->rest_v : 0;
    *recorder = (struct discharge_recorder){
        .rest_v = now.rest_v, .rise_v = rise_v, .usual_top_v = top_v, .offset = recorder->offset};
    recorder->discharge.temp_c = input->sample->temp_c;
    recorder->quiet_s = fminf(input->sample->unobserved_s, SETTLED_S / 2);
    find_start(recorder, input, now);
}

/* In a parked cell, the sensor cannot tell a drain from its own offset. The voltage can. */
static float parked_depth(struct discharge_recorder *recorder, const struct discharge_input *input)
{
    const struct cell_sample *sample = input->sample;
    float max_depth = QUIET_RATE * (sample->dt_s + sample->unobserved_s) / SECONDS_PER_HOUR;
    float depth = clamp(share_at(input, recorder->rest_v) - recorder->parked_share, 0, max_depth);
    recorder->parked_share += depth;
    recorder->discharge.count_sigma += DRAIN_ERROR * depth;
    /* At the top, a small reading may be the tail of a charge. */
    if (recorder->rest_v < FULL_SHARE_OF_MAX_V * input->cell->max_v)
        recorder->offset = lagged(recorder->offset, sample->rate, sample->dt_s, OFFSET_MEMORY_S);
    return depth;
}

static void count(struct discharge_recorder *recorder, const struct discharge_input *input)
{
    const struct cell_sample *sample = input->sample;
    struct discharge *discharge = &recorder->discharge;
    bool quiet = is_quiet(input, sample->rate), was_settled = recorder->quiet_s >= SETTLED_S;
    float depth = gap_depth(recorder, sample);
    discharge->count_sigma = count_sigma(recorder, sample);
    recorder->quiet_s = quiet ? fminf(recorder->quiet_s + sample->dt_s + sample->unobserved_s, SETTLED_S) : 0;
    if (quiet && was_settled)
        depth += parked_depth(recorder, input);
    else
        depth += ((sample->rate - recorder->offset) * sample->dt_s +
                  (sample->interval.earlier_rate - sample->rate) * sample->interval.earlier_s) /
                 SECONDS_PER_HOUR;
    if (recorder->quiet_s >= SETTLED_S && !was_settled)
        recorder->parked_share = share_at(input, recorder->rest_v);

    charge_count_add(&recorder->drawn, depth);
    float further = recorder->drawn.depth - discharge->deepest;
    if (further > 0) {
        discharge->deepest = recorder->drawn.depth;
        discharge->temp_c += (sample->temp_c - discharge->temp_c) * further / discharge->deepest;
    }
}

static void add_to_bin(struct discharge_recorder *recorder, const struct cell_sample *sample, struct unloaded now)
{
    float drawn = recorder->drawn.depth, place = drawn / DISCHARGE_BIN_DEPTH;
    float weight = fminf(sample->dt_s, LONGEST_SAMPLE_S) * (fabsf(sample->rate) + REST_AS_RATE);
    if (!(place >= 0 && place < DISCHARGE_BINS && weight > 0))
        return;
    struct discharge_bin *bin = &recorder->discharge.bins[(int)place];
    bin->weight = fminf(bin->weight + weight, 1e4f);
    float share = weight / bin->weight;
    bin->drawn += (drawn - bin->drawn) * share;
    bin->voltage_v += (now.voltage_v - bin->voltage_v) * share;
    bin->loss_v += (now.loss_v - bin->loss_v) * share;
}

static float position_under(const struct discharge_input *input, const struct load_history *history, float temp_c,
                            float voltage_v)
{
    struct ecm_load load = ecm_load_of(&input->model->ecm, history, temp_c, input->resistance_ratio);
    return ecm_position_of(&input->model->ecm, &load, MIDDLE, voltage_v);
}

/* The share of a standard test that is still to come. Below 0 if a slow discharge has gone further than one would. */
static float remainder_of(const struct discharge_input *input)
{
    const struct cell_sample *sample = input->sample;
    float test_rate = standard_rate(input->cell->chemistry);
    struct load_history test = {0};
    load_history_step(&test, test_rate, SECONDS_PER_HOUR);
    float end = position_under(input, &test, fmaxf(sample->temp_c, ROOM_TEMP_C), input->cell->min_v);
    float remainder = 1 - position_under(input, input->history, sample->temp_c, sample->voltage_v) / end;
    return input->history->rates[LAG_QUARTER_HOUR] < SLOW_SHARE * test_rate ? remainder : fmaxf(remainder, 0);
}

/* Near empty, the capacity is what the cell has given and the little that a standard test would still get out of it.
 * Only that remainder rests on the model. */
static void measure(struct discharge_recorder *recorder, const struct discharge_input *input)
{
    const struct cell_sample *sample = input->sample;
    struct discharge *discharge = &recorder->discharge;
    float scale = voltage_scale(input->cell), above_v = (sample->voltage_v - input->cell->min_v) / scale;
    bool overdrawn = recorder->voltage_v < input->cell->min_v - AT_CUT_OFF_V * scale;
    if (above_v > NEAR_EMPTY_V || overdrawn || sample->rate < 0 || is_quiet(input, sample->rate) ||
        share_at(input, recorder->rest_v) < LOW_SHARE)
        return;
    float remainder = remainder_of(input), measured = 1 - discharge->start - remainder;
    if (measured < MIN_MEASURED_SHARE || discharge->start_sigma > DISCHARGE_MAX_START_SIGMA ||
        (remainder > MAX_REMAINDER && above_v > AT_CUT_OFF_V))
        return;

    float drawn = recorder->drawn.depth;
    float load = sample->rate * typical_resistance_ratio(sample->temp_c) / standard_rate(input->cell->chemistry);
    float end_sigma = EMPTY_SIGMA + REMAINDER_ERROR * fabsf(remainder) + OVERLOAD_SIGMA * clamp(load - 1.2f, 0, 3);
    float sigma = quadrature(quadrature(discharge->start_sigma, end_sigma) / measured, discharge_doubt(discharge));
    bool outlasted = drawn > discharge->capacity * (1 - discharge->start);
    if (drawn > MIN_MEASURED_DEPTH && (outlasted || sigma <= discharge->capacity_sigma)) {
        discharge->capacity = drawn / measured;
        discharge->capacity_sigma = sigma;
    }
}

void discharge_record(struct discharge_recorder *recorder, const struct discharge_input *input)
{
    const struct cell_sample *sample = input->sample;
    if (recorder->rest_v == 0)
        return;
    count(recorder, input);
    recorder->rate = sample->rate;
    if (isnan(sample->voltage_v))
        return;

    struct unloaded now = unload(input);
    /* Until the discharge is under way, each rest or step of a charge tells better where it starts. */
    bool charging = recorder->drawn.depth < -BEGUN_DEPTH;
    if (recorder->discharge.deepest < BEGUN_DEPTH && (charging || is_quiet(input, sample->rate))) {
        find_start(recorder, input, now);
        recorder->drawn = (struct charge_count){0};
        recorder->discharge.count_sigma = 0;
    }
    measure(recorder, input);
    if (now.rest_v > recorder->rest_v - WILD_V * voltage_scale(input->cell)) {
        add_to_bin(recorder, sample, now);
        recorder->rest_v = lagged(recorder->rest_v, now.rest_v, sample->dt_s + sample->unobserved_s, REST_MEMORY_S);
    }
    recorder->voltage_v = sample->voltage_v;
    recorder->loss_v = now.loss_v;
}
