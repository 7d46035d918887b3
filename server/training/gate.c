#include "server/training/gate.h"

#include "common/base/memory.h"
#include "common/battery/scalar.h"
#include "server/training/fit_quality.h"

#include <stdlib.h>

#define PASSING_RATIO 0.95f /* a smaller gain may be chance, and is not worth a rollout */
#define HEALTH_RATIO 0.75f  /* health rests on fewer discharges, and a rougher reference */
#define HEALTH_MARGIN_PCT 1.5f
#define LOADED_RATE 0.04f
#define SETTLING_S 300.0f
#define TRIAL_S 3600.0f  /* under load */
#define DOUBT_RATIO 4.0f /* times the median */
#define MIN_DOUBTED_PCT 3.0f

enum {
    MAX_DISCHARGES = 30
};

/* As shares of a discharge's depth. */
static const float starts[] = {0, 0.2f, 0.45f, 0.7f};

struct charge_score {
    float errors_pct[METHOD_COUNT][CONTENDER_COUNT];
};

/* Steps through a stretch with its reference: the count from full, less what the sensor reads when parked. */
struct reference {
    const struct stretch *stretch;
    const struct dataset_row *row;
    double offset_ah;
    float depth_ah;
};

static struct reference reference_start(const struct stretch *stretch)
{
    return (struct reference){.stretch = stretch, .row = stretch->rows};
}

static bool reference_next(struct reference *reference)
{
    const struct stretch *stretch = reference->stretch;
    if (reference->row + 1 == stretch->rows + stretch->count)
        return false;
    const struct dataset_row *row = ++reference->row;
    if (!isnan(stretch->parked_a))
        reference->offset_ah += stretch->parked_a * counted_s(row) / SECONDS_PER_HOUR;
    reference->depth_ah = row->counted_ah - stretch->rows->counted_ah - (float)reference->offset_ah;
    return true;
}

float gate_deepest(const struct stretch *stretch, const struct cell_rating *rating)
{
    float deepest_ah = 0;
    for (struct reference at = reference_start(stretch); stretch->starts_full && reference_next(&at);)
        deepest_ah = fmaxf(deepest_ah, at.depth_ah);
    return deepest_ah / rating->capacity_ah;
}

static bool is_loaded(const struct dataset_row *row, const struct cell_rating *rating)
{
    return row->current_a > LOADED_RATE * rating->capacity_ah;
}

/* The mean error under load of a gauge that starts here. NAN if the load ends before it has settled. */
static float trial_error_pct(struct reference at, const struct cell_rating *rating, const struct cell_model *model,
                             enum method_id method)
{
    size_t first = (size_t)(at.row - at.stretch->rows);
    const struct dataset_log rest = {.rows = at.stretch->rows + first, .count = at.stretch->count - first};
    struct log_playback playback;
    log_playback_init(&playback, &rest, rating, model, method);
    double error_ahs = 0, scored_s = 0;
    while (scored_s < TRIAL_S && log_playback_next(&playback)) {
        if (playback.time_s >= SETTLING_S && is_loaded(at.row, rating)) {
            error_ahs += fabsf(playback.monitor.output.estimate.depth_ah - at.depth_ah) * counted_s(at.row);
            scored_s += counted_s(at.row);
        }
        reference_next(&at);
    }
    return scored_s > 0 ? (float)(100 * error_ahs / scored_s / rating->capacity_ah) : NAN;
}

static float discharge_error_pct(const struct stretch *stretch, const struct cell_rating *rating,
                                 const struct cell_model *model, enum method_id method)
{
    float deepest_ah = gate_deepest(stretch, rating) * rating->capacity_ah, errors_pct[COUNT_OF(starts)];
    struct reference at = reference_start(stretch);
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        while (starts[i] > 0 && (at.depth_ah < starts[i] * deepest_ah || !is_loaded(at.row, rating)) &&
               reference_next(&at))
            continue;
        errors_pct[i] = trial_error_pct(at, rating, model, method);
    }
    return spread_of(errors_pct, (int)COUNT_OF(starts)).mean;
}

static bool is_of_use(const struct dataset *data, size_t stretch)
{
    return gate_deepest(&data->stretches[stretch], &data->rating) >= GATE_MIN_DEPTH;
}

static size_t score_discharges(const struct dataset *data, const struct cell_model *const models[CONTENDER_COUNT],
                               struct charge_score discharges[MAX_DISCHARGES])
{
    size_t of_use = 0, seen = 0, count = 0;
    for (size_t i = 0; i < data->stretch_count; i++)
        of_use += is_of_use(data, i);
    size_t stride = of_use / MAX_DISCHARGES + 1;
    for (size_t i = 0; i < data->stretch_count; i++) {
        if (!is_of_use(data, i) || seen++ % stride != 0)
            continue;
        bool scored = true;
        for (enum method_id method = 0; method < METHOD_COUNT; method++) {
            for (int who = 0; who < CONTENDER_COUNT; who++) {
                float error_pct = discharge_error_pct(&data->stretches[i], &data->rating, models[who], method);
                discharges[count].errors_pct[method][who] = error_pct;
                scored &= isfinite(error_pct) != 0;
            }
        }
        count += scored;
    }
    return count;
}

static float lesser_error_pct(const struct charge_score *discharge)
{
    return fminf(discharge->errors_pct[METHOD_DEFAULT][CANDIDATE], discharge->errors_pct[METHOD_DEFAULT][INCUMBENT]);
}

static int compare_discharges(const void *left, const void *right)
{
    float a = lesser_error_pct(left), b = lesser_error_pct(right);
    return (a > b) - (a < b);
}

static bool reads_health_better(const float errors_pct[CONTENDER_COUNT], enum contender one, enum contender other)
{
    return errors_pct[one] < HEALTH_RATIO * errors_pct[other] &&
           errors_pct[one] < errors_pct[other] - HEALTH_MARGIN_PCT;
}

bool gate_passes(const float charge_pct[CONTENDER_COUNT], const float health_pct[CONTENDER_COUNT])
{
    if (charge_pct[CANDIDATE] < PASSING_RATIO * charge_pct[INCUMBENT])
        return !reads_health_better(health_pct, INCUMBENT, CANDIDATE);
    return PASSING_RATIO * charge_pct[CANDIDATE] <= charge_pct[INCUMBENT] &&
           reads_health_better(health_pct, CANDIDATE, INCUMBENT);
}

bool gate_run(const struct dataset *held_out, const struct cell_model *const models[CONTENDER_COUNT],
              struct gate_result *result, struct error *err)
{
    struct charge_score discharges[MAX_DISCHARGES];
    size_t count = score_discharges(held_out, models, discharges);
    if (count == 0)
        return error_set(err, "too little data: no ride that was kept for the gate lasts over %.0f s", SETTLING_S);

    /* Where both models miss by far more than usual, the sensor is the likelier to be wrong. */
    qsort(discharges, count, sizeof *discharges, compare_discharges);
    float limit_pct = fmaxf(DOUBT_RATIO * lesser_error_pct(&discharges[(count - 1) / 2]), MIN_DOUBTED_PCT);
    *result = (struct gate_result){.discharges = count};
    while (lesser_error_pct(&discharges[result->discharges - 1]) > limit_pct)
        result->discharges--;
    result->doubted = count - result->discharges;

    for (size_t i = 0; i < result->discharges; i++) {
        for (int method = 0; method < METHOD_COUNT; method++) {
            for (int who = 0; who < CONTENDER_COUNT; who++)
                result->errors_pct[method][who] += discharges[i].errors_pct[method][who] / (float)result->discharges;
        }
    }
    result->health = gate_try_health(held_out, models);
    result->passed = gate_passes(result->errors_pct[METHOD_DEFAULT], result->health.errors_pct);
    return true;
}
