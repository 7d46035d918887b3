/* What is fitted for each stretch on its own, beside the model that they all share. */
#pragma once

#include "server/training/least_squares.h"
#include "server/training/stretch.h"

enum own_unknown {
    OWN_START,      /* the first row's position */
    OWN_LOG_SPAN,   /* the cell's age, and the sensor's gain */
    OWN_OFFSET,     /* of the sensor, as a rate */
    OWN_RESISTANCE, /* the ratio, less 1 */
    OWN_COUNT,
};

struct belief {
    float mean, sigma;
};

struct stretch_fit {
    const struct stretch *stretch;
    float own[OWN_COUNT];
    float own_sigma[OWN_COUNT];      /* as of the last refinement */
    struct belief priors[OWN_COUNT]; /* with heavy tails */
    float weight;
    float misfit; /* the mean size of its misses, in standard deviations */
    float trust;  /* falls from 1 to 0 if that is far above the others', as with a broken sensor */
};

/* What is the same for every stretch. */
struct fit_setting {
    const struct cell_rating *rating;
    const struct ecm *ecm;
    size_t stride; /* one row in so many is fitted */
    bool one_load; /* see dataset_has_one_load */
};

/* Steps through a stretch, comparing it with the model. Starts zeroed but for its first two members. */
struct fit_walk {
    const struct fit_setting *setting;
    const struct stretch_fit *fit;
    size_t next;
    struct load_history history;
    double hours;
    float activity;

    const struct dataset_row *row;
    struct ecm_load load;
    float position;
    float miss_v, sigma_v, loss_v;
    float share; /* of a whole discharge that the row stands for, by the stretch's weight */
};

bool fit_walk_next(struct fit_walk *walk);

/* The row's weight in least squares. An outlier's is small. */
double fit_walk_weight(const struct fit_walk *walk);

/* How the row's voltage changes with each of the stretch's own unknowns; the first is its slope with position. */
void fit_walk_slopes(const struct fit_walk *walk, double slopes[OWN_COUNT]);

/* Adds what is believed of the stretch's own unknowns, whose changes are the problem's from index `first` on. */
void stretch_fit_add_priors(const struct stretch_fit *fit, const struct fit_setting *setting,
                            struct least_squares *problem, int first, double weight);

/* One Gauss-Newton step of its own unknowns, with the model held. */
void stretch_fit_refine(struct stretch_fit *fit, const struct fit_setting *setting);

/* Sets each stretch's prior for one unknown from what the others of its vehicle (for the offset) or its pack (for the
 * rest) have shown. Groups vary about zero by `sigma`, and stretches about their group by `within_sigma`. */
void stretch_fits_pool(struct stretch_fit *fits, size_t count, enum own_unknown unknown, float sigma,
                       float within_sigma);

/* Gives the stretch's rows the depths that the fit found, or NAN if it is not to be trusted. */
void stretch_fit_write_depths(const struct stretch_fit *fit, const struct fit_setting *setting);
