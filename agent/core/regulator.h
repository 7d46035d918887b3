/* Three regulators that adjust a converter's duty cycle to reach a current or a voltage, after Sivert, Betin and
 * Bécar. */
#pragma once

enum regulator_kind {
    REGULATOR_FUZZY,
    REGULATOR_INTEGRAL,
    REGULATOR_UNIT_STEP,
    REGULATOR_KIND_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const regulator_names[REGULATOR_KIND_COUNT + 1];

/* In the regulated quantity's unit. */
struct regulator_scale {
    float full;     /* the largest error to expect */
    float per_step; /* what one step of duty should do; the truth may be up to twice this, and less is only slower */
};

struct regulator {
    enum regulator_kind kind;
    struct regulator_scale scale;
    float seen_per_step; /* what one step of duty last did */
    float last_measured;
    float carry; /* the fraction of a step not yet applied */
};

void regulator_init(struct regulator *regulator, enum regulator_kind kind, struct regulator_scale scale);

/* One period. `moved` is how far the duty really moved after the last. Returns how far to move it now. */
int regulator_step(struct regulator *regulator, float target, float measured, int moved);

/* How far from its target the quantity may come to rest. Aim this far below a ceiling. */
float regulator_band(const struct regulator *regulator);

/* The 9 x 9 rule table at an error and its change, each scaled to -4..4, with triangular memberships. */
float regulator_infer(float error, float change);
