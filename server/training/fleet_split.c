#include "server/training/fleet_split.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "server/training/fit_quality.h"
#include "server/training/gate.h"
#include "server/training/training.h"

#include <math.h>
#include <stdlib.h>

#define MAX_DEPTH_RATIO 1.25f /* to the rating, or to the fleet's usual depth if that is more */
#define OVERSHOOT_V 0.05f     /* above the charger's voltage, which a discharging cell cannot be */
#define STEP_RATE 0.1f        /* a change of current that shows in the voltage */
#define MIN_CORRELATION 0.3   /* a sound cell and sensors give about 0.9 */
#define SPARSE_S 5.0f
#define MAX_RIPPLE_V 0.05f /* from one row to the next, on a steady current */

enum {
    MIN_STEPS = 50,
    MAX_ROWS_OVER = 30,
};

enum role {
    ROLE_TRAINING,
    ROLE_HELD_OUT,
    ROLE_BROKEN,
};

struct run {
    enum role role;
    bool can_judge;           /* it has a stretch for the gate */
    int anchored, distrusted; /* its stretches that start full, and those of them that the fit could not follow */
};

/* What is held out as one: a vehicle or a run. */
struct unit {
    size_t key;
    double temp_sum_c, runs;
};

/* A sensor that is stuck, reversed or all noise breaks the link between steps of current and steps of voltage. */
static bool voltage_follows_current(const struct dataset_log *log, const struct cell_rating *rating)
{
    double steps = 0, sparse_steps = 0, product = 0, current_squares = 0, voltage_squares = 0;
    for (const struct dataset_row *row = log->rows + 1; row < log->rows + log->count; row++) {
        double step_a = row->current_a - row[-1].current_a, drop_v = row[-1].voltage_v - row->voltage_v;
        /* Between sparse rows, a sound cell's voltage may move that much by itself. */
        bool sparse = row->dt_s > SPARSE_S, rippled = !sparse && fabs(drop_v) >= MAX_RIPPLE_V * voltage_scale(rating);
        if (counted_s(row) == 0 || (fabs(step_a) < STEP_RATE * rating->capacity_ah && !rippled))
            continue;
        sparse_steps += sparse;
        steps++;
        product += step_a * drop_v;
        current_squares += step_a * step_a;
        voltage_squares += drop_v * drop_v;
    }
    /* A mean current over a long step says little of the voltage at its end, so only a reversal shows there. */
    double min_correlation = 2 * sparse_steps > steps ? -MIN_CORRELATION : MIN_CORRELATION;
    return steps < MIN_STEPS || product > min_correlation * sqrt(current_squares * voltage_squares);
}

static bool voltage_reads_high(const struct dataset_log *log, const struct cell_rating *rating)
{
    int rows_over = 0;
    for (const struct dataset_row *row = log->rows; row < log->rows + log->count; row++)
        rows_over += row->current_a >= 0 && row->voltage_v > rating->max_v + OVERSHOOT_V * voltage_scale(rating);
    return rows_over > MAX_ROWS_OVER;
}

/* Some cells give more than their rating, but then most of the fleet's discharges show it. */
static float max_depth(const struct dataset *data)
{
    float sum = 0, count = 0;
    for (size_t i = 0; i < data->stretch_count; i++) {
        float deepest = gate_deepest(&data->stretches[i], &data->rating);
        sum += deepest >= GATE_MIN_DEPTH ? fminf(deepest, MAX_DEPTH_RATIO) : 0;
        count += deepest >= GATE_MIN_DEPTH ? 1 : 0;
    }
    return MAX_DEPTH_RATIO * fmaxf(sum / fmaxf(count, 1), 1);
}

static void judge_runs(const struct dataset *data, struct run *runs)
{
    for (size_t i = 0; i < data->count; i++) {
        const struct dataset_log *log = &data->logs[i];
        bool sound = voltage_follows_current(log, &data->rating) && !voltage_reads_high(log, &data->rating);
        runs[i].role = sound ? ROLE_TRAINING : ROLE_BROKEN;
    }
    float limit = max_depth(data);
    for (size_t i = 0; i < data->stretch_count; i++) {
        const struct stretch *stretch = &data->stretches[i];
        struct run *run = &runs[stretch->log - data->logs];
        float deepest = gate_deepest(stretch, &data->rating);
        run->anchored += stretch->starts_full;
        run->distrusted += stretch->starts_full && isnan(stretch->rows[stretch->count / 2].depth_ah);
        if (deepest > limit)
            run->role = ROLE_BROKEN;
        run->can_judge |= deepest >= GATE_MIN_DEPTH;
    }
    /* A broken sensor spoils every discharge. An odd one among sound ones is the cell's doing. */
    for (struct run *run = runs; run < runs + data->count; run++) {
        if (run->distrusted > 0 && 2 * run->distrusted >= run->anchored)
            run->role = ROLE_BROKEN;
    }
}

static size_t key_of(const struct dataset *data, size_t run, bool by_vehicle)
{
    return by_vehicle ? data->logs[run].vehicle : run;
}

static int compare_temps(const void *left, const void *right)
{
    const struct unit *a = left, *b = right;
    double a_c = a->temp_sum_c / a->runs, b_c = b->temp_sum_c / b->runs;
    return a_c != b_c ? (a_c > b_c) - (a_c < b_c) : (a->key > b->key) - (a->key < b->key);
}

/* Those that the gate could use, the coldest first. `units` has room for one a run. */
static size_t list_units(const struct dataset *data, const struct run *runs, bool by_vehicle, struct unit *units)
{
    size_t count = 0;
    for (size_t i = 0; i < data->count; i++) {
        if (!runs[i].can_judge || runs[i].role == ROLE_BROKEN)
            continue;
        size_t key = key_of(data, i, by_vehicle), at = 0;
        while (at < count && units[at].key != key)
            at++;
        if (at == count)
            units[count++] = (struct unit){.key = key};
        units[at].temp_sum_c += log_summarise(&data->logs[i]).mean_temp_c;
        units[at].runs++;
    }
    qsort(units, count, sizeof *units, compare_temps);
    return count;
}

/* Evenly by temperature, so that the gate sees the whole range and the training keeps both ends of it. */
static void hold_out(const struct dataset *data, const struct unit *units, size_t count, bool by_vehicle,
                     struct run *runs)
{
    size_t wanted = (count + SPLIT_ONE_IN / 2) / SPLIT_ONE_IN;
    /* The gate can doubt one vehicle's sensors only beside another's. */
    if (by_vehicle && wanted < 2)
        wanted = 2;
    for (size_t taken = 0; taken < wanted; taken++) {
        size_t key = units[(2 * taken + 1) * count / (2 * wanted)].key;
        for (size_t i = 0; i < data->count; i++) {
            if (runs[i].role == ROLE_TRAINING && key_of(data, i, by_vehicle) == key)
                runs[i].role = ROLE_HELD_OUT;
        }
    }
}

static void move_runs(struct dataset *data, const struct run *runs, struct dataset *held_out, struct fleet_split *split)
{
    size_t kept = 0;
    for (size_t i = 0; i < data->count; i++) {
        struct dataset_log log = data->logs[i];
        if (runs[i].role == ROLE_TRAINING) {
            data->logs[kept++] = log;
            continue;
        }
        data->row_count -= log.count;
        if (held_out && runs[i].role == ROLE_HELD_OUT) {
            *dataset_begin_log(held_out, log.name) = log;
            held_out->row_count += log.count;
        } else {
            split->broken_runs++;
            STRING_COPY(split->broken_example, log.name);
            free(log.rows);
        }
    }
    data->count = kept;
    data->stretch_count = 0;
}

static size_t count_vehicles(const struct dataset *data)
{
    size_t count = 0;
    for (size_t i = 0; i < data->count; i++) {
        size_t first = 0;
        while (data->logs[first].vehicle != data->logs[i].vehicle)
            first++;
        count += first == i;
    }
    return count;
}

/* A wrong gain or offset shows only beside the other vehicles, and would spoil the gate's reference. So once the
 * plainly broken runs are gone the rest are fitted together, which leaves no depths in those that the fit distrusts.
 * That model is thrown away. False if no discharge is anchored. */
static bool screen(struct dataset *data, struct fleet_split *split)
{
    struct error ignored; /* the training proper will meet it again */
    if (!dataset_anchor(data, &ignored))
        return false;
    AUTO_FREE struct run *runs = memory_new(data->count, sizeof *runs);
    judge_runs(data, runs);
    move_runs(data, runs, NULL, split);
    struct cell_model model = {.rating = data->rating};
    return dataset_anchor(data, &ignored) && (train_ecm(data, &model, &ignored) || dataset_anchor(data, &ignored));
}

bool fleet_split(struct dataset *data, struct dataset *held_out, struct fleet_split *split, struct error *err)
{
    *split = (struct fleet_split){0};
    if (data->count == 0)
        return error_set(err, "too little data: no vehicle of this type has reported a ride with current and voltage");
    bool anchored = screen(data, split);
    AUTO_FREE struct run *runs = memory_new(data->count + 1, sizeof *runs);
    AUTO_FREE struct unit *units = memory_new(data->count + 1, sizeof *units);
    judge_runs(data, runs);

    size_t count = list_units(data, runs, true, units);
    split->by_vehicle = count >= SPLIT_ONE_IN;
    if (!split->by_vehicle)
        count = list_units(data, runs, false, units);
    bool enough = anchored && count >= SPLIT_MIN_RUNS;
    if (enough)
        hold_out(data, units, count, split->by_vehicle, runs);
    move_runs(data, runs, held_out, split);
    if (!enough)
        return error_set(err,
                         "too little data: it takes %d runs in which a pack goes from a full charge down by %.0f %% or "
                         "more, and the fleet has %zu",
                         SPLIT_MIN_RUNS, 100 * GATE_MIN_DEPTH, count);
    split->training_vehicles = count_vehicles(data);
    split->held_out_vehicles = count_vehicles(held_out);
    return dataset_anchor(held_out, err);
}
