#include "common/battery/capacity.h"

#include "common/battery/scalar.h"

/* A pack that has never been seen is most likely young, but may be worn, or not what its label says. */
#define YOUNG_SHARE 0.75f
#define YOUNG_SIGMA 0.05f
#define USED_LOG (-0.12f)
#define USED_SIGMA 0.16f
#define ASSUMED_SIGMA 0.15f

/* Wear that nothing has shown. It goes one way, so it adds up in proportion and not as a random walk. */
#define CYCLE_FADE 0.0004f
#define CYCLE_FADE_SIGMA 0.002f
#define DAILY_FADE_SIGMA 0.0001f
#define CYCLE_WALK 0.008f /* from one discharge to the next, capacity also comes and goes */
#define MAX_SIGMA 0.3f

#define STRETCH_ERROR 0.25f      /* a curve does not shrink quite as the capacity does */
#define LASTING_SHARE 0.5f       /* of a reading's error, which the next reading has too */
#define MEASUREMENTS_SHARE 0.97f /* the same, of a measurement at empty */
#define SURPRISE_SIGMAS 3.0f
#define MODEL_OFF_ODDS 0.1f /* that the model's curve is further out than it says */
#define MODEL_OFF_RATIO 2.0f
#define SUPERSEDING_RATIO 2.0f /* a measurement that is no rougher than this replaces what the model has read */
#define ROUGH_RATIO 2.5f
#define MODEL_MEMORY 0.6f
#define LONGER_DEPTH 0.1f
#define MIN_REFERENCE_DEPTH 0.25f

void capacity_evidence_init(struct capacity_evidence *evidence, float new_capacity)
{
    float log_new = logf(new_capacity);
    *evidence = (struct capacity_evidence){
        .young_share = YOUNG_SHARE,
        .young = {log_new, YOUNG_SIGMA},
        .base = {log_new + USED_LOG, USED_SIGMA},
        .by_model = {log_new, 1},
    };
}

void capacity_evidence_assume(struct capacity_evidence *evidence, float capacity)
{
    capacity_evidence_init(evidence, capacity);
    evidence->young_share = 0;
    evidence->base = (struct log_capacity){logf(capacity), ASSUMED_SIGMA};
}

void capacity_evidence_age(struct capacity_evidence *evidence, float depth, float span_s)
{
    float sigma = CYCLE_FADE_SIGMA * depth + DAILY_FADE_SIGMA * span_s / (24 * SECONDS_PER_HOUR);
    evidence->wear.mean -= CYCLE_FADE * depth;
    evidence->wear.sigma = fminf(sqrtf(square(evidence->wear.sigma + sigma) + square(CYCLE_WALK) * depth), MAX_SIGMA);
    evidence->by_model.mean -= CYCLE_FADE * depth;
    evidence->by_model.sigma = fminf(evidence->by_model.sigma + sigma, 1);
}

static struct log_capacity product(struct log_capacity first, struct log_capacity second)
{
    float gain = square(first.sigma) / (square(first.sigma) + square(second.sigma));
    return (struct log_capacity){first.mean + gain * (second.mean - first.mean), first.sigma * sqrtf(1 - gain)};
}

/* A reading that the belief cannot explain means that the cell has changed, as after a swap that nobody announced. */
static struct log_capacity updated(struct log_capacity belief, struct log_capacity reading)
{
    float surprise = square((reading.mean - belief.mean) / SURPRISE_SIGMAS) - square(reading.sigma);
    belief.sigma = sqrtf(fmaxf(square(belief.sigma), surprise));
    struct log_capacity result = product(belief, reading);
    result.sigma = fmaxf(result.sigma, fminf(belief.sigma, LASTING_SHARE * reading.sigma));
    return result;
}

/* The mean and spread over the cases: the pack was young or not, and `reading` is as good as it says or not. */
static struct log_capacity weigh(const struct capacity_evidence *evidence, struct log_capacity reading, float off_odds)
{
    float stretch_sigma = STRETCH_ERROR * (evidence->unchecked_wear + evidence->wear.mean);
    float total = 0, sum = 0, squares = 0;
    for (int i = 0; i < 4; i++) {
        bool young = i % 2, off = i / 2;
        struct log_capacity own = young ? evidence->young : evidence->base;
        own.mean += evidence->wear.mean;
        own.sigma = sqrtf(square(own.sigma) + square(evidence->wear.sigma) + square(stretch_sigma));
        struct log_capacity read = {reading.mean, reading.sigma * (off ? MODEL_OFF_RATIO : 1)};
        float variance = square(own.sigma) + square(read.sigma);
        float odds = (young ? evidence->young_share : 1 - evidence->young_share) * (off ? off_odds : 1) *
                     expf(-fminf(square(read.mean - own.mean) / variance / 2, 40)) / sqrtf(variance);
        struct log_capacity both = product(own, read);
        total += odds;
        sum += odds * both.mean;
        squares += odds * (square(both.sigma) + square(both.mean));
    }
    return (struct log_capacity){sum / total, sqrtf(fmaxf(squares / total - square(sum / total), 1e-6f))};
}

struct log_capacity capacity_conclude(const struct capacity_evidence *evidence)
{
    struct log_capacity best = weigh(evidence, evidence->by_model, MODEL_OFF_ODDS);
    return (struct log_capacity){best.mean, quadrature(quadrature(best.sigma, evidence->top_sigma), CYCLE_WALK)};
}

void capacity_evidence_rebase(struct capacity_evidence *evidence)
{
    struct log_capacity wear = evidence->wear, *beliefs[] = {&evidence->young, &evidence->base};
    for (int i = 0; i < 2; i++)
        *beliefs[i] = (struct log_capacity){beliefs[i]->mean + wear.mean, quadrature(beliefs[i]->sigma, wear.sigma)};
    evidence->unchecked_wear += wear.mean;
    evidence->wear = (struct log_capacity){0};
}

static void add_stretch(struct capacity_evidence *evidence, const struct discharge *discharge,
                        const struct discharge *reference, const struct cell_model *model)
{
    float now_log = capacity_conclude(evidence).mean, reference_log = now_log - evidence->wear.mean;
    struct log_capacity read = curve_match_earlier(discharge, reference, reference_log, now_log, model);
    if (!isfinite(read.sigma))
        return;
    read.mean -= reference_log;
    struct log_capacity wear = updated(evidence->wear, read);
    evidence->by_model.mean += wear.mean - evidence->wear.mean;
    evidence->wear = wear;
}

/* Readings are averaged by their precision, and so are their sigmas: many are no surer than one. */
static void add_model_reading(struct log_capacity *mean, struct log_capacity read)
{
    if (!isfinite(read.sigma))
        return;
    float gain = 1 / (1 + square(square(read.sigma / mean->sigma)) * MODEL_MEMORY / (1 - MODEL_MEMORY));
    mean->mean += gain * (read.mean - mean->mean);
    mean->sigma = fminf(1 / sqrtf(gain / square(read.sigma) + (1 - gain) / square(mean->sigma)), 1);
}

/* Most of a measurement's error is the sensor's and the charger's. The last one had it too, so it is no reason to
 * doubt the new one, and many measurements are hardly surer than one. */
static void add_measurement(struct capacity_evidence *evidence, struct log_capacity measured)
{
    const struct log_capacity nothing = {measured.mean, 1};
    struct log_capacity own = weigh(evidence, nothing, 0);
    float shared = evidence->young_share > 0 ? 0 : MEASUREMENTS_SHARE * fminf(evidence->base.sigma, measured.sigma);
    bool supersedes = measured.sigma < SUPERSEDING_RATIO * evidence->by_model.sigma;
    own.sigma = sqrtf(square(own.sigma) - square(shared));
    measured.sigma = sqrtf(square(measured.sigma) - square(shared));
    evidence->base = updated(own, measured);
    evidence->base.sigma = quadrature(evidence->base.sigma, shared);
    if (supersedes)
        evidence->by_model = nothing;
    evidence->young_share = evidence->unchecked_wear = 0;
    evidence->wear = (struct log_capacity){0};
}

bool capacity_evidence_add(struct capacity_evidence *evidence, const struct discharge *discharge,
                           const struct discharge *reference, const struct discharge_input *input)
{
    add_stretch(evidence, discharge, reference, input->model);
    struct log_capacity read = curve_match_model(discharge, input->model, input->cell, input->sample->borrowed_model);
    /* Beside a measurement, a far rougher reading would add little but its bias. */
    if (evidence->young_share > 0 || read.sigma < ROUGH_RATIO * capacity_conclude(evidence).sigma)
        add_model_reading(&evidence->by_model, read);
    if (discharge->capacity > 0) {
        add_measurement(evidence, (struct log_capacity){logf(discharge->capacity), discharge->capacity_sigma});
        evidence->top_sigma = DISCHARGE_TOP_DOUBT * discharge->top;
        return true;
    }
    float reference_depth = reference->deepest * expf(evidence->wear.mean);
    if (discharge->start_sigma > DISCHARGE_MAX_START_SIGMA ||
        discharge->deepest < fmaxf(reference_depth + LONGER_DEPTH, MIN_REFERENCE_DEPTH))
        return false;
    capacity_evidence_rebase(evidence);
    return true;
}
