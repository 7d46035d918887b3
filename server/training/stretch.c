#include "server/training/stretch.h"

#include "common/base/memory.h"
#include "common/battery/cell.h"
#include "common/battery/ocv_curve.h"
#include "common/battery/scalar.h"

#define RESTING_RATE 0.01f
#define LOADED_RATE 0.03f /* more than a sensor's offset */
#define SLOW_RATE 0.125f
#define MIN_MOVED 0.05f
#define MIN_SPARSE_ROWS 10
#define LONGEST_S (3 * 86400.0f) /* an offset does not stay the same for longer */

#define GAP_S 900.0f
#define SETTLED_V 0.03f
#define RECOVERY_V 0.25f
#define RECOVERY_S 1200.0f

#define TOP_LEEWAY_V 0.02f
#define TAIL_RATE 0.07f
#define MIN_CHARGED 0.02f /* more than braking gives */
#define FULL_SIGMA 0.001f
#define NEAR_FULL_SIGMA 0.04f

#define CUT_OFF_LEEWAY_V 0.03f
#define WARM_C 15.0f
#define PARKED_S 600.0f
#define PARKED_DRIFT_V 0.015f
#define STOP_S 120.0f

float counted_s(const struct dataset_row *row)
{
    return row->dt_s < GAP_S ? row->dt_s : 0;
}

static bool is_at_cut_off(const struct dataset_row *row, const struct cell_rating *rating)
{
    return row->voltage_v < rating->min_v + CUT_OFF_LEEWAY_V * voltage_scale(rating);
}

enum log_kind kind_of_rows(const struct dataset_row *rows, size_t count, const struct cell_rating *rating)
{
    double all_s = 0, loaded_s = 0, sum = 0, sum_of_squares = 0, changes = 0, loaded_rows = 0;
    for (size_t i = 1; i < count; i++) {
        double rate = rows[i].current_a / rating->capacity_ah, dt_s = counted_s(&rows[i]);
        all_s += dt_s;
        /* A test may end by holding the cell at cut-off while the current dies away. */
        if (rate > RESTING_RATE && !is_at_cut_off(&rows[i], rating)) {
            loaded_rows++;
            loaded_s += dt_s;
            sum += rate * dt_s;
            sum_of_squares += rate * rate * dt_s;
            changes += fabs(rate - rows[i - 1].current_a / rating->capacity_ah) > 0.02 * (rate + 1);
        }
    }
    if (sum < MIN_CHARGED * SECONDS_PER_HOUR)
        return LOG_KIND_CHARGE;
    /* A ride's current changes every few seconds, however long the vehicle is parked between rides. */
    if (changes > 0.1 * loaded_s || (loaded_rows >= MIN_SPARSE_ROWS && changes > 0.6 * loaded_rows))
        return LOG_KIND_DRIVE;
    if (sum_of_squares * loaded_s < 1.02 * sum * sum)
        return sum / loaded_s <= SLOW_RATE ? LOG_KIND_SLOW : LOG_KIND_STEADY;
    return loaded_s < 0.5 * all_s ? LOG_KIND_PULSE : LOG_KIND_DRIVE;
}

/* Whether charge may have moved uncounted before this row. A cell that rests on both sides of a gap, at a voltage that
 * recovery from its last load explains, has only rested. */
static bool follows_gap(const struct dataset_row *row, float rested_s, const struct cell_rating *rating)
{
    const struct dataset_row *before = row - 1;
    float rise_v = (row->voltage_v - before->voltage_v) / voltage_scale(rating);
    float max_rate = fmaxf(fabsf(row->current_a), fabsf(before->current_a)) / rating->capacity_ah;
    bool rested =
        max_rate < LOADED_RATE && rise_v > -SETTLED_V && rise_v < (rested_s < RECOVERY_S ? RECOVERY_V : SETTLED_V);
    return row->dt_s >= GAP_S && !rested;
}

static bool is_at_top(const struct dataset_row *row, const struct cell_rating *rating)
{
    return row->voltage_v > rating->max_v - TOP_LEEWAY_V * voltage_scale(rating);
}

/* The mean reading over the rests that were this long and level. A charger's tail is level too, but at the top. */
static float resting_current_a(const struct stretch *stretch, const struct cell_rating *rating, float min_s,
                               float max_drift_v)
{
    double all_s = 0, all_as = 0, rest_s = 0, rest_as = 0;
    float settled_v = NAN;
    for (size_t i = 0; i <= stretch->count; i++) {
        const struct dataset_row *row = &stretch->rows[i];
        if (i < stretch->count && fabsf(row->current_a) < LOADED_RATE * rating->capacity_ah &&
            !is_at_top(row, rating)) {
            settled_v = rest_s < min_s / 2 ? row->voltage_v : settled_v;
            rest_s += counted_s(row);
            rest_as += counted_s(row) * row->current_a;
            continue;
        }
        if (rest_s >= min_s && fabsf(row[-1].voltage_v - settled_v) < max_drift_v * voltage_scale(rating)) {
            all_s += rest_s;
            all_as += rest_as;
        }
        rest_s = rest_as = 0;
    }
    return all_s > 0 ? (float)(all_as / all_s) : NAN;
}

/* Left free, the offset of a vehicle that is seen for one ride would soak up the model's misses. A stop tells more. */
static float parked_current_a(const struct stretch *stretch, const struct cell_rating *rating)
{
    float parked_a = resting_current_a(stretch, rating, PARKED_S, PARKED_DRIFT_V);
    return isnan(parked_a) && stretch->log->vehicle != 0 ? resting_current_a(stretch, rating, STOP_S, RECOVERY_V)
                                                         : parked_a;
}

static void judge_start(struct stretch *stretch, const struct cell_rating *rating, const struct typical_cell *typical)
{
    const struct dataset_row *first = stretch->rows;
    float rate = first->current_a / rating->capacity_ah;
    float rest_v = first->voltage_v + 1.3f * typical->resistance * typical_resistance_ratio(first->temp_c) * rate;
    /* Under a heavy load, that guess at the rested voltage is worth nothing. */
    if (rate < -LOADED_RATE || rate > 1.2f || rest_v < typical->near_full_v)
        return;
    stretch->starts_full = true;
    stretch->start_sigma +=
        NEAR_FULL_SIGMA * fmaxf(typical->ecm.full_v - rest_v, 0) / (typical->ecm.full_v - typical->near_full_v);
}

static void keep(struct dataset *data, struct stretch stretch, const struct typical_cell *typical)
{
    const struct cell_rating *rating = &data->rating;
    float moved_ah = 0;
    for (const struct dataset_row *row = stretch.rows + 1; row < stretch.rows + stretch.count; row++) {
        moved_ah += fabsf(row->counted_ah - row[-1].counted_ah);
        stretch.deepest_ah = fmaxf(stretch.deepest_ah, row->counted_ah - stretch.rows->counted_ah);
        stretch.reaches_cut_off |= row->current_a > 0 && row->temp_c > WARM_C && is_at_cut_off(row, rating);
    }
    if (moved_ah < MIN_MOVED * rating->capacity_ah)
        return;
    stretch.kind = kind_of_rows(stretch.rows, stretch.count, rating);
    stretch.reaches_cut_off &= stretch.kind != LOG_KIND_DRIVE;
    stretch.parked_a = parked_current_a(&stretch, rating);
    stretch.start_sigma = FULL_SIGMA;
    if (!stretch.starts_full)
        judge_start(&stretch, rating, typical);

    data->stretches = memory_resize(data->stretches, data->stretch_count + 1, sizeof *data->stretches);
    data->stretches[data->stretch_count++] = stretch;
}

void stretches_cut(struct dataset *data, const struct dataset_log *log, const struct typical_cell *typical)
{
    const struct cell_rating *rating = &data->rating;
    struct stretch stretch = {.log = log, .rows = log->rows};
    float rested_s = INFINITY, lasted_s = 0, charged_ah = 0;
    for (struct dataset_row *row = log->rows + 1; row < log->rows + log->count; row++) {
        float rate = row->current_a / rating->capacity_ah;
        bool gap = follows_gap(row, rested_s, rating);
        bool leaves_full = !gap && stretch.ends_full && rate > LOADED_RATE;
        if (gap || leaves_full || lasted_s > LONGEST_S) {
            stretch.count = (size_t)(row - stretch.rows);
            keep(data, stretch, typical);
            /* The last row at full is the first of the next stretch too. */
            stretch = (struct stretch){.log = log, .rows = row - leaves_full, .starts_full = leaves_full};
            lasted_s = 0;
        }
        lasted_s += counted_s(row);
        rested_s = rate > LOADED_RATE ? 0 : rested_s + row->dt_s;
        charged_ah = rate > LOADED_RATE || gap ? 0 : charged_ah + row[-1].counted_ah - row->counted_ah;
        stretch.ends_full |= charged_ah > MIN_CHARGED * rating->capacity_ah && is_at_top(row, rating) &&
                             fmaxf(fabsf(row->current_a), fabsf(row[-1].current_a)) < TAIL_RATE * rating->capacity_ah;
    }
    stretch.count = (size_t)(log->rows + log->count - stretch.rows);
    if (stretch.count > 1)
        keep(data, stretch, typical);
}
