#include "common/monitor/consumption.h"

#include "common/battery/scalar.h"

#define AWAKE_SHARE 0.03f       /* of the typical power */
#define INERTIA_SHARE 0.17f     /* the same */
#define WINDING_PER_WEIGHT 0.2f /* gives its share of the rolling term, at the typical speed */
#define MAX_WINDING_SHARE 0.2f
#define TYPICAL_SURGING 3.0f
#define SIZE_DOUBT 0.1f       /* of all terms at once */
#define DRIFT_PER_KM 1e-5f    /* variance, as a share of the square of a weight */
#define NOISE_OVER_1_KM 0.18f /* hills and gusts, as a share of what the kilometre costs */
#define MAX_SURPRISE 4.0f     /* standard deviations */
#define HABIT_MEMORY_KM 40.0f
#define NEW_RIDER_HABIT_KM 1.0f
#define MEAN_MEMORY_KM 100.0f
#define MEAN_TRUSTED_KM 3.0f /* of earlier rides, for the mean to count as much as the filter */
#define MIN_WEIGHT 0.005f
#define MAX_WEIGHT 10.0f
#define MAX_VARIANCE 1e4f
#define MIN_SPEED_RATIO 1e-4f
#define MAX_SPEED_RATIO 100.0f
#define MAX_SURGING 1000.0f

const struct field consumption_fields[] = {
    {FIELD(struct consumption, weights), MIN_WEIGHT, MAX_WEIGHT},
    {FIELD(struct consumption, covariance), -MAX_VARIANCE, MAX_VARIANCE},
    {FIELD(struct consumption, awake_w), 0, 1e6f},
    {FIELD(struct consumption, habit_km), 0, HABIT_MEMORY_KM},
    {FIELD(struct consumption, speed_ratio), MIN_SPEED_RATIO, MAX_SPEED_RATIO},
    {FIELD(struct consumption, surging), 0, MAX_SURGING},
    {FIELD(struct consumption, mean_wh_per_km), -1e6f, 1e6f},
    {FIELD(struct consumption, mean_km), 0, MEAN_MEMORY_KM},
    {FIELD(struct consumption, ride_km), 0, MEAN_MEMORY_KM},
    {0},
};

static const struct {
    float doubt;      /* how far it may be from its first guess, on its own */
    float by_mass;    /* 1 if it grows in step with the rider's weight */
    float min_weight; /* whatever is measured */
} terms[TERM_COUNT] = {
    [TERM_ROLLING] = {0.2f, 1, 0.05f},
    [TERM_DRAG] = {0.15f, 0.05f, 0.02f},
    [TERM_INERTIA] = {0.3f, 1, MIN_WEIGHT},
};

static void doubt_mass(struct consumption *consumption, float variance)
{
    const float *weights = consumption->weights;
    for (int i = 0; i < TERM_COUNT; i++)
        for (int j = 0; j < TERM_COUNT; j++)
            consumption->covariance[i][j] += variance * terms[i].by_mass * weights[i] * terms[j].by_mass * weights[j];
}

void consumption_init(struct consumption *consumption, const struct consumption_prior *prior)
{
    *consumption = (struct consumption){
        .awake_w = AWAKE_SHARE * prior->typical_wh_per_km * prior->typical_kmh,
        .habit_km = NEW_RIDER_HABIT_KM,
        .speed_ratio = 1,
        .surging = TYPICAL_SURGING,
    };
    float *weights = consumption->weights;
    weights[TERM_DRAG] = prior->drag_share;
    weights[TERM_INERTIA] = INERTIA_SHARE / TYPICAL_SURGING;
    weights[TERM_ROLLING] = 1 - prior->drag_share - INERTIA_SHARE - AWAKE_SHARE;
    for (int i = 0; i < TERM_COUNT; i++) {
        for (int j = 0; j < TERM_COUNT; j++)
            consumption->covariance[i][j] = square(SIZE_DOUBT) * weights[i] * weights[j];
        consumption->covariance[i][i] += square(terms[i].doubt * weights[i]);
    }
    doubt_mass(consumption, square(prior->rider_doubt));
}

/* The force that rolls and climbs also heats the motor's windings, for as long as the kilometre takes. So a heavy
 * rider gains less by slowing down than a light one. */
static float rolling_amount(const struct consumption *consumption, float speed_ratio)
{
    float winding_share = fminf(WINDING_PER_WEIGHT * consumption->weights[TERM_ROLLING], MAX_WINDING_SHARE);
    return 1 - winding_share + winding_share / sqrtf(speed_ratio);
}

static void amounts_at(const struct consumption *consumption, float speed_ratio, float amounts[TERM_COUNT])
{
    /* Above the usual speed surging grows more slowly: the rider's bursts were already faster than that. */
    float to_usual = speed_ratio / consumption->speed_ratio;
    amounts[TERM_ROLLING] = rolling_amount(consumption, speed_ratio);
    amounts[TERM_DRAG] = speed_ratio;
    amounts[TERM_INERTIA] = consumption->surging * fminf(to_usual, sqrtf(to_usual));
}

static float weighed(const float weights[TERM_COUNT], const float amounts[TERM_COUNT])
{
    float sum = 0;
    for (int i = 0; i < TERM_COUNT; i++)
        sum += weights[i] * amounts[i];
    return sum;
}

/* The variance of the weighed amounts, and its covariance with each weight. */
static float variance_of(const struct consumption *consumption, const float amounts[TERM_COUNT],
                         float with_weights[TERM_COUNT])
{
    for (int i = 0; i < TERM_COUNT; i++)
        with_weights[i] = weighed(consumption->covariance[i], amounts);
    return fmaxf(weighed(with_weights, amounts), 0);
}

static void correct(struct consumption *consumption, const float amounts[TERM_COUNT], float measured, float noise)
{
    float with_weights[TERM_COUNT];
    float variance = variance_of(consumption, amounts, with_weights) + square(noise);
    float max_error = MAX_SURPRISE * sqrtf(variance);
    float error = clamp(measured - weighed(consumption->weights, amounts), -max_error, max_error);
    for (int i = 0; i < TERM_COUNT; i++) {
        float weight = consumption->weights[i] + with_weights[i] / variance * error;
        consumption->weights[i] = clamp(weight, terms[i].min_weight, MAX_WEIGHT);
        for (int j = 0; j < TERM_COUNT; j++)
            consumption->covariance[i][j] -= with_weights[i] * with_weights[j] / variance;
    }
}

void consumption_learn(struct consumption *consumption, const struct consumption_prior *prior,
                       const struct segment *segment)
{
    float mean_square = segment->drag_km / segment->km;
    float speed_ratio = clamp(mean_square / square(prior->typical_kmh), MIN_SPEED_RATIO, MAX_SPEED_RATIO);
    const float amounts[TERM_COUNT] = {
        [TERM_ROLLING] = rolling_amount(consumption, speed_ratio),
        [TERM_DRAG] = speed_ratio,
        [TERM_INERTIA] = segment->surge / segment->km / square(prior->typical_kmh),
    };
    float moving_wh_per_km = segment->wh / segment->km - consumption->awake_w / sqrtf(mean_square);
    float habit[TERM_COUNT];
    amounts_at(consumption, consumption->speed_ratio, habit);
    float km = segment->km / prior->scale;
    float road_noise = NOISE_OVER_1_KM * weighed(consumption->weights, habit) / sqrtf(km);
    float noise = sqrtf(square(road_noise) + segment->variance_wh2 / square(segment->km * prior->typical_wh_per_km));

    for (int i = 0; i < TERM_COUNT; i++)
        consumption->covariance[i][i] += DRIFT_PER_KM * km * square(consumption->weights[i]);
    correct(consumption, amounts, moving_wh_per_km / prior->typical_wh_per_km, noise);

    consumption->habit_km = fminf(consumption->habit_km + km, HABIT_MEMORY_KM);
    float share = fminf(km / consumption->habit_km, 1);
    consumption->speed_ratio += share * (amounts[TERM_DRAG] - consumption->speed_ratio);
    consumption->surging += share * (amounts[TERM_INERTIA] - consumption->surging);
    consumption->surging = clamp(consumption->surging, 0, MAX_SURGING);

    consumption->ride_km = fminf(consumption->ride_km + km, MEAN_MEMORY_KM);
    consumption->mean_km = fminf(consumption->mean_km + km, MEAN_MEMORY_KM);
    float wh_per_km =
        clamp(segment->wh / segment->km, -MAX_WEIGHT * prior->typical_wh_per_km, MAX_WEIGHT * prior->typical_wh_per_km);
    consumption->mean_wh_per_km += (wh_per_km - consumption->mean_wh_per_km) * fminf(km / consumption->mean_km, 1);
}

void consumption_expect_new_rider(struct consumption *consumption, const struct consumption_prior *prior)
{
    consumption->ride_km = 0;
    consumption->habit_km = fminf(consumption->habit_km, NEW_RIDER_HABIT_KM);

    /* Doubt is topped up, not added, so that any number of stops leaves it that of one unknown rider. */
    float by_mass[TERM_COUNT], with_weights[TERM_COUNT];
    for (int i = 0; i < TERM_COUNT; i++)
        by_mass[i] = terms[i].by_mass * consumption->weights[i];
    float habit[TERM_COUNT];
    amounts_at(consumption, consumption->speed_ratio, habit);
    float present = variance_of(consumption, habit, with_weights) / square(weighed(by_mass, habit));
    doubt_mass(consumption, fmaxf(square(prior->rider_doubt) - present, 0));
}

float consumption_usual_kmh(const struct consumption *consumption, const struct consumption_prior *prior)
{
    return prior->typical_kmh * sqrtf(consumption->speed_ratio);
}

float consumption_wh_per_km(const struct consumption *consumption, const struct consumption_prior *prior,
                            float speed_kmh)
{
    float amounts[TERM_COUNT];
    amounts_at(consumption, square(speed_kmh / prior->typical_kmh), amounts);
    return prior->typical_wh_per_km * weighed(consumption->weights, amounts) + consumption->awake_w / speed_kmh;
}

float consumption_earlier_km(const struct consumption *consumption, const struct consumption_prior *prior)
{
    return fmaxf(consumption->mean_km - consumption->ride_km, 0) * prior->scale;
}

/* A ride goes on, as a rule, about as far again as it has gone. */
float consumption_long_run_share(const struct consumption *consumption, const struct consumption_prior *prior,
                                 float ahead_km)
{
    float earlier_km = consumption_earlier_km(consumption, prior);
    float trust = earlier_km / (earlier_km + MEAN_TRUSTED_KM * prior->scale);
    return trust * clamp(1 - consumption->ride_km * prior->scale / ahead_km, 0, 1);
}

float consumption_doubt(const struct consumption *consumption, const struct consumption_prior *prior, float speed_kmh)
{
    float amounts[TERM_COUNT], with_weights[TERM_COUNT];
    amounts_at(consumption, square(speed_kmh / prior->typical_kmh), amounts);
    return sqrtf(variance_of(consumption, amounts, with_weights)) / weighed(consumption->weights, amounts);
}
