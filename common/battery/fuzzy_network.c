#include "common/battery/fuzzy_network.h"

#include "common/battery/scalar.h"

/* An input's two sets. */
struct membership {
    int lower;
    float degree[2];
};

static struct membership membership_of(const float *peaks, int count, float input)
{
    int lower = 0;
    while (lower < count - 2 && input > peaks[lower + 1])
        lower++;
    float width = peaks[lower + 1] - peaks[lower];
    float upper = clamp((input - peaks[lower]) / width, 0, 1);
    return (struct membership){lower, {1 - upper, upper}};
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
    }
    return firing;
}

float fuzzy_output(const struct fuzzy_firing *firing, const float weights[FUZZY_RULES])
{
    float sum = 0;
    for (int i = 0; i < FUZZY_FIRED; i++)
        sum += firing->strength[i] * weights[firing->rule[i]];
    return sum;
}

void fuzzy_learn(const struct fuzzy_firing *firing, float push, float weights[FUZZY_RULES])
{
    for (int i = 0; i < FUZZY_FIRED; i++)
        weights[firing->rule[i]] += push * firing->strength[i];
}
