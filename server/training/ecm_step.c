#include "server/training/ecm_step.h"

#include "common/base/memory.h"
#include "common/battery/scalar.h"

#include <cblas.h>
#include <string.h>

/* How far a cell may be from the typical one, and how alike the departures are at neighbouring entries of a table. */
#define CURVE_SIGMA_V 0.5
#define CURVE_SLOPE_SIGMA_V 0.02
#define CURVE_BEND_SIGMA_V 0.004
#define CURVE_END_FREEDOM 4.0
#define LOSS_SIGMA 0.5 /* of the typical resistance */
#define SLOWEST_LOSS_SIGMA 0.25
#define HYSTERESIS_SIGMA_V 0.04
#define CONSTANT_SIGMA_V 0.02
#define ONE_LOAD_FREEDOM 0.01 /* or the losses would be bent to fit how the curve changes with age */
#define END_FREEDOM 3.0
#define ALIKE_BY_POSITION 0.95
#define ALIKE_BY_TEMP 0.9
#define CONSTANT_ALIKE 0.8
#define DIFFUSION_SIGMA 0.01
#define COLD_SHIFT_SIGMA 0.1
#define SHIFT_STEP_SHARE 0.3 /* of its sigma, at a time: the voltage is far from linear in a shift */
#define MIN_FALL_V 1e-4f

enum {
    CURVE = 0,
    WEIGHTS = CURVE + ECM_CURVE_POINTS,
    SHIFTS = WEIGHTS + ECM_TEMPS * ECM_POSITIONS * ECM_TERMS,
    OWN = SHIFTS + ECM_TEMPS * SHIFT_COUNT,
    UNKNOWNS = OWN + OWN_COUNT,

    TEMP_STRIDE = ECM_POSITIONS * ECM_TERMS,
    ROW_WIDTH = 2 + 4 * ECM_TERMS + 2 * SHIFT_COUNT + OWN_COUNT,
    BLOCK_ROWS = 128,
};

static float *unknown_in(struct ecm *ecm, int index)
{
    if (index < WEIGHTS)
        return &ecm->rest_v[index - CURVE];
    return index < SHIFTS ? (float *)ecm->weights + (index - WEIGHTS) : (float *)ecm->shifts + (index - SHIFTS);
}

/* Rows in one cell of the tables have the same unknowns, and go in together as one small dense product. */
struct block {
    int indices[ROW_WIDTH]; /* rising */
    int count;
    double rows[BLOCK_ROWS][ROW_WIDTH + 1]; /* the last is the target */
};

static void flush(struct block *block, struct least_squares *problem)
{
    if (block->count == 0)
        return;
    double products[ROW_WIDTH + 1][ROW_WIDTH + 1];
    cblas_dsyrk(CblasRowMajor, CblasUpper, CblasTrans, ROW_WIDTH + 1, block->count, 1, block->rows[0], ROW_WIDTH + 1, 0,
                products[0], ROW_WIDTH + 1);
    for (int i = 0; i < ROW_WIDTH; i++) {
        double *row = &problem->matrix[block->indices[i] * UNKNOWNS];
        for (int j = i; j < ROW_WIDTH; j++)
            row[block->indices[j]] += products[i][j];
        problem->vector[block->indices[i]] += products[i][ROW_WIDTH];
    }
    block->count = 0;
}

static void add_row(struct block *block, struct least_squares *problem, const struct fit_walk *walk, bool first)
{
    const struct ecm_load *load = &walk->load;
    struct table_place place = ecm_position_place(ecm_shifted(walk->setting->ecm, load, walk->position));
    struct table_place point = ecm_curve_place(place);
    double own_slopes[OWN_COUNT];
    float causes[SHIFT_COUNT];
    fit_walk_slopes(walk, own_slopes);
    ecm_shift_causes(load, walk->position, causes);
    const double by_temp[] = {1 - load->temp.share, load->temp.share};
    const double by_position[] = {1 - clamp(place.share, 0, 1), clamp(place.share, 0, 1)};

    struct term terms[ROW_WIDTH], *term = terms;
    *term++ = (struct term){CURVE + point.below, 1 - point.share};
    *term++ = (struct term){CURVE + point.below + 1, point.share};
    for (int corner = 0; corner < 4; corner++) {
        int warmer = corner / 2, deeper = corner % 2;
        int index = WEIGHTS + (load->temp.below + warmer) * TEMP_STRIDE + (place.below + deeper) * ECM_TERMS;
        for (int i = 0; i < ECM_TERMS; i++) {
            double loss = load->terms[i] * (i < TERM_HYSTERESIS ? load->resistance_ratio : 1);
            *term++ = (struct term){index + i, -loss * by_temp[warmer] * by_position[deeper]};
        }
    }
    for (int i = 0; i < 2 * SHIFT_COUNT; i++) {
        double factor = own_slopes[OWN_START] * causes[i % SHIFT_COUNT] * by_temp[i / SHIFT_COUNT];
        *term++ = (struct term){SHIFTS + load->temp.below * SHIFT_COUNT + i, first ? 0 : factor};
    }
    for (int i = 0; i < OWN_COUNT; i++)
        *term++ = (struct term){OWN + i, first && i != OWN_START ? 0 : own_slopes[i]};

    if (block->count == BLOCK_ROWS || block->indices[0] != terms[0].index || block->indices[2] != terms[2].index)
        flush(block, problem);
    double *row = block->rows[block->count++], root_weight = sqrt(walk->fit->trust * fit_walk_weight(walk));
    for (int i = 0; i < ROW_WIDTH; i++) {
        block->indices[i] = terms[i].index;
        row[i] = root_weight * terms[i].factor;
    }
    row[ROW_WIDTH] = root_weight * walk->miss_v;
}

/* Gaussian elimination of the last unknowns, which leaves them free for the next stretch. */
static void eliminate_own(struct least_squares *problem)
{
    for (int last = UNKNOWNS - 1; last >= OWN; last--) {
        struct term column[UNKNOWNS];
        int count = 0;
        for (int i = 0; i < last; i++) {
            double *entry = &problem->matrix[i * UNKNOWNS + last];
            if (*entry != 0)
                column[count++] = (struct term){i, *entry};
            *entry = 0;
        }
        double *pivot = &problem->matrix[last * UNKNOWNS + last];
        least_squares_add(problem, column, count, problem->vector[last], -1 / *pivot);
        *pivot = problem->vector[last] = 0;
    }
}

struct prior {
    struct least_squares *problem;
    double departures[OWN]; /* from the typical cell, so far */
};

/* Asks that a sum of departures be zero. */
static void believe(struct prior *prior, const struct term *terms, int count, double sigma)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += terms[i].factor * prior->departures[terms[i].index];
    least_squares_add(prior->problem, terms, count, -sum, 1 / (sigma * sigma));
}

static bool is_near_an_end(float position)
{
    return position < 0.03f || position > 0.86f;
}

static void believe_curve(struct prior *prior, double scale)
{
    for (int i = CURVE; i < WEIGHTS; i++) {
        double freedom = scale * (is_near_an_end(ecm_curve_position(i - CURVE)) ? CURVE_END_FREEDOM : 1);
        believe(prior, (struct term[]){{i, 1}}, 1, CURVE_SIGMA_V * scale);
        if (i >= CURVE + 1)
            believe(prior, (struct term[]){{i, 1}, {i - 1, -1}}, 2, CURVE_SLOPE_SIGMA_V * freedom);
        if (i >= CURVE + 2)
            believe(prior, (struct term[]){{i, 1}, {i - 1, -2}, {i - 2, 1}}, 3, CURVE_BEND_SIGMA_V * freedom);
    }
}

/* A first-order autoregression along both axes of one term's table. */
static void believe_table(struct prior *prior, int term, double sigma, double alike_by_position, double alike_by_temp)
{
    for (int temp = 0; temp < ECM_TEMPS; temp++) {
        for (int position = 0; position < ECM_POSITIONS; position++) {
            int here = WEIGHTS + temp * TEMP_STRIDE + position * ECM_TERMS + term;
            int fuller = position > 0 ? ECM_TERMS : 0, colder = temp > 0 ? TEMP_STRIDE : 0;
            double along = fuller ? alike_by_position : 0, across = colder ? alike_by_temp : 0;
            const struct term terms[] = {
                {here, 1}, {here - fuller, -along}, {here - colder, -across}, {here - fuller - colder, along * across}};
            bool free = position > 0 && is_near_an_end(ecm_curve_position(position * ECM_CURVE_STEPS));
            believe(prior, terms, COUNT_OF(terms),
                    sigma * (free ? END_FREEDOM : 1) * sqrt((1 - along * along) * (1 - across * across)));
        }
    }
}

static void believe_shifts(struct prior *prior, double freedom)
{
    for (int i = SHIFTS; i < OWN; i++) {
        int colder = i - SHIFTS >= SHIFT_COUNT ? SHIFT_COUNT : 0;
        double sigma = freedom * ((i - SHIFTS) % SHIFT_COUNT == SHIFT_COLD ? COLD_SHIFT_SIGMA : DIFFUSION_SIGMA);
        double across = colder ? ALIKE_BY_TEMP : 0;
        believe(prior, (struct term[]){{i, 1}, {i - colder, -across}}, 2, sigma * sqrt(1 - across * across));
        least_squares_add(prior->problem, &(struct term){i, 1}, 1, 0, pow(SHIFT_STEP_SHARE * sigma, -2));
    }
    /* The span is by definition that at room temperature. */
    believe(prior, &(struct term){SHIFTS + ECM_ROOM_TEMP * SHIFT_COUNT + SHIFT_COLD, 1}, 1, 5e-4);
}

static void add_prior(struct least_squares *problem, const struct fit_setting *setting,
                      const struct typical_cell *typical, struct ecm *ecm)
{
    struct prior prior = {.problem = problem};
    struct ecm seed = typical->ecm;
    for (int i = 0; i < OWN; i++)
        prior.departures[i] = *unknown_in(ecm, i) - *unknown_in(&seed, i);

    double scale = voltage_scale(setting->rating);
    double freedom = setting->one_load ? ONE_LOAD_FREEDOM : 1;
    believe_curve(&prior, scale);
    for (int term = 0; term < TERM_HYSTERESIS; term++) {
        bool saturates = term >= TERM_SATURATED_NONE && term <= TERM_SATURATED_MINUTES;
        double sigma = (term == LAG_QUARTER_HOUR ? SLOWEST_LOSS_SIGMA : LOSS_SIGMA) *
                       (saturates ? typical->resistance : typical->linear_resistance);
        believe_table(&prior, term, sigma * freedom, ALIKE_BY_POSITION, ALIKE_BY_TEMP);
    }
    believe_table(&prior, TERM_HYSTERESIS, HYSTERESIS_SIGMA_V * scale * freedom, ALIKE_BY_POSITION, ALIKE_BY_TEMP);
    believe_table(&prior, TERM_CONSTANT, CONSTANT_SIGMA_V * scale * freedom, CONSTANT_ALIKE, CONSTANT_ALIKE);
    believe_shifts(&prior, freedom);
}

bool ecm_step(const struct stretch_fit *fits, size_t count, const struct fit_setting *setting,
              const struct typical_cell *typical, bool first, struct ecm *ecm)
{
    AUTO_LEAST_SQUARES struct least_squares problem = least_squares_new(UNKNOWNS);
    AUTO_FREE struct block *block = memory_new(1, sizeof *block);
    for (const struct stretch_fit *fit = fits; fit < fits + count; fit++) {
        struct fit_walk walk = {.setting = setting, .fit = fit};
        while (fit_walk_next(&walk))
            add_row(block, &problem, &walk, first);
        flush(block, &problem);
        stretch_fit_add_priors(fit, setting, &problem, OWN, fit->trust);
        eliminate_own(&problem);
    }
    add_prior(&problem, setting, typical, ecm);

    /* The damping only keeps the emptied unknowns from being singular. */
    double steps[UNKNOWNS];
    if (!least_squares_solve(&problem, 1e-9, steps))
        return false;
    for (int i = 0; i < OWN; i++)
        *unknown_in(ecm, i) += (float)steps[i];
    for (int point = 1; point < ECM_CURVE_POINTS; point++)
        ecm->rest_v[point] = fminf(ecm->rest_v[point], ecm->rest_v[point - 1] - MIN_FALL_V);
    return true;
}
