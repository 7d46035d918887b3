#include "common/battery/fuzzy_network.h"

#include "common/battery/scalar.h"

/* An input's two sets. */
struct membership {
    int lower;
    float degree[2];
    float width;
};

static struct membership membership_of(const float *peaks, int count, float input)
{
    int lower = 0;
    while (lower < count - 2 && input > peaks[lower + 1])
        lower++;
    float width = peaks[lower + 1] - peaks[lower];
    float upper = clamp((input - peaks[lower]) / width, 0, 1);
    return (struct membership){lower, {1 - upper, upper}, width};
}

struct fuzzy_firing fuzzy_fire(const struct fuzzy_sets *sets, float load, float charge)
{
    struct membership of_load = membership_of(sets->load, FUZZY_LOAD_SETS, load);
    struct membership of_charge = membership_of(sets->charge, FUZZY_CHARGE_SETS, charge);
    struct fuzzy_firing firing;
    for (int i = 0; i < FUZZY_FIRED; i++) {
        int load_side = i / 2, charge_side = i % 2;
        firing.rule[i] = (of_load.lower + load_side) * FUZZY_CHARGE_SETS + of_charge.lower + charge_side;
        firing.strength[i] = of_load.degree[load_side] * of_charge.degree[charge_side];
        firing.slope[i] = of_load.degree[load_side] / (charge_side ? of_charge.width : -of_charge.width);
    }
    return firing;
}

static float weighted_sum(const struct fuzzy_firing *firing, const float *factors, const float *weights)
{
    float sum = 0;
    for (int i = 0; i < FUZZY_FIRED; i++)
        sum += factors[i] * weights[firing->rule[i]];
    return sum;
}

float fuzzy_output(const struct fuzzy_firing *firing, const float weights[FUZZY_RULES])
{
    return weighted_sum(firing, firing->strength, weights);
}

float fuzzy_slope(const struct fuzzy_firing *firing, const float weights[FUZZY_RULES])
{
    return weighted_sum(firing, firing->slope, weights);
}

void fuzzy_learn(const struct fuzzy_firing *firing, float push, float weights[FUZZY_RULES])
{
    for (int i = 0; i < FUZZY_FIRED; i++)
        weights[firing->rule[i]] += push * firing->strength[i];
}
