#include "common/battery/banks.h"

#include "common/battery/kalman.h"
#include "common/battery/reading.h"
#include "common/battery/scalar.h"

#define ERROR_V 0.004f /* of a battery board's reading of one bank */
#define ERROR_OF_LOSS 0.03f
#define ERROR_LASTS_S 150.0f
#define ERROR_LASTS_AT_REST_S 7200.0f
#define MOVING_PER_S 1e-5f
#define SLOPE_REACH 0.02f
#define LEAD_DAILY_WALK 0.01f /* balancing and leaks */

static const struct {
    float sigma; /* in a pack never seen */
    float walk;  /* over a whole discharge */
    float max;
} states[BANK_STATE_COUNT] = {
    [BANK_LEAD] = {0.05f, 0.01f, 0.9f},
    [BANK_PACE] = {0.1f, 0.01f, 0.9f},
    [BANK_RESISTANCE] = {0.2f, 0.03f, 5},
};

const struct field banks_fields[] = {
    {FIELD(struct banks, mean), -5, 5},
    {FIELD(struct banks, covariance), -1, 1},
    {0},
};

static struct kalman filter_of(struct banks *banks, int bank)
{
    return (struct kalman){BANK_STATE_COUNT, banks->mean[bank], (float *)banks->covariance[bank]};
}

void banks_init(struct banks *banks)
{
    for (int bank = 0; bank < BANKS_MAX; bank++) {
        for (int state = 0; state < BANK_STATE_COUNT; state++)
            kalman_reset(filter_of(banks, bank), state, 0, states[state].sigma);
    }
}

static float pace_of(const struct banks *banks, int bank)
{
    return fmaxf(1 + banks->mean[bank][BANK_PACE], 0.1f);
}

float bank_position(const struct banks *banks, int bank, float position)
{
    return banks->mean[bank][BANK_LEAD] + pace_of(banks, bank) * position;
}

static float position_when_bank_at(const struct banks *banks, int bank, float own_position)
{
    return (own_position - banks->mean[bank][BANK_LEAD]) / pace_of(banks, bank);
}

float banks_first_full(const struct banks *banks, int count)
{
    float position = 0;
    for (int bank = 0; bank < count; bank++)
        position = fmaxf(position, position_when_bank_at(banks, bank, 0));
    return position;
}

float banks_first_to_reach(const struct banks *banks, int count, float end, float end_per_ratio)
{
    float position = end;
    for (int bank = 0; bank < count; bank++) {
        float own_end = end + end_per_ratio * banks->mean[bank][BANK_RESISTANCE];
        position = fminf(position, position_when_bank_at(banks, bank, own_end));
    }
    return position;
}

struct bank_expectation {
    float voltage_v, loss_v, slope;
};

static struct bank_expectation expect(const struct banks *banks, int bank, const struct banks_step *step)
{
    float position = clamp(bank_position(banks, bank, step->position), 0, ECM_LAST_POSITION);
    struct ecm_voltage here = ecm_at(step->ecm, &step->load, position);
    float fall_v = here.voltage_v - ecm_at(step->ecm, &step->load, position + SLOPE_REACH).voltage_v;
    float loss_v = here.fast_loss_v + here.slow_loss_v;
    return (struct bank_expectation){here.voltage_v - banks->mean[bank][BANK_RESISTANCE] * loss_v, loss_v,
                                     -fmaxf(fall_v, 0) / SLOPE_REACH};
}

static void correct(struct kalman filter, const struct banks_step *step, struct bank_expectation expected, float miss_v)
{
    float slopes[BANK_STATE_COUNT] = {expected.slope, expected.slope * step->position, -expected.loss_v};
    struct kalman_sum sum = kalman_sum(filter, slopes);
    /* A reading's error is much the same in the next, so many samples count as one. Where the curve is steep, the
     * average cell's own position is what is least sure. */
    float lasts_s = step->moved > MOVING_PER_S * step->dt_s ? ERROR_LASTS_S : ERROR_LASTS_AT_REST_S;
    float error =
        square(ERROR_V * step->scale) + square(ERROR_OF_LOSS * expected.loss_v) + square(0.003f * expected.slope);
    kalman_correct(filter, &sum, miss_v, error * fmaxf(lasts_s / fmaxf(step->dt_s, 1e-3f), 1));
}

void banks_learn(struct banks *banks, const float *bank_v, int count, const struct banks_step *step)
{
    if (spread_of(bank_v, count).known < 2)
        return;
    struct bank_expectation expected[BANKS_MAX];
    float misses_v[BANKS_MAX];
    for (int bank = 0; bank < count; bank++) {
        expected[bank] = expect(banks, bank, step);
        misses_v[bank] = bank_v[bank] - expected[bank].voltage_v;
    }
    /* What all the banks miss by is the model's error, or the average cell's. */
    float common_v = spread_of(misses_v, count).mean, sums[BANK_STATE_COUNT] = {0};
    for (int bank = 0; bank < count; bank++) {
        struct kalman filter = filter_of(banks, bank);
        kalman_wander(filter, BANK_LEAD, square(LEAD_DAILY_WALK) * step->dt_s / 86400, states[BANK_LEAD].sigma);
        for (int state = 0; state < BANK_STATE_COUNT; state++)
            kalman_wander(filter, state, square(states[state].walk) * step->moved, states[state].sigma);
        if (!isnan(misses_v[bank]))
            correct(filter, step, expected[bank], misses_v[bank] - common_v);
        for (int state = 0; state < BANK_STATE_COUNT; state++)
            sums[state] += filter.mean[state];
    }
    for (int bank = 0; bank < count; bank++) {
        for (int state = 0; state < BANK_STATE_COUNT; state++) {
            float centred = banks->mean[bank][state] - sums[state] / (float)count;
            banks->mean[bank][state] = clamp(centred, -states[state].max, states[state].max);
        }
    }
}
