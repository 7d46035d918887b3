#include "server/training/gate_health.h"

#include "common/base/memory.h"
#include "server/training/discharges.h"
#include "server/training/fit_quality.h"

#include <math.h>

#define SEEN_SHARE 0.7f /* of the discharge */
#define MAX_REFERENCE_SIGMA 0.06f

enum {
    MAX_DISCHARGES = 30
};

static float error_pct(const struct known_discharge *known, const struct cell_rating *rating,
                       const struct cell_model *model)
{
    const struct logged_discharge *discharge = known->discharge;
    const struct dataset_log part = {.rows = discharge->log->rows + discharge->first_row,
                                     .count = discharge->row_count};
    float last_ah = part.rows->counted_ah + SEEN_SHARE * discharge->record.deepest * rating->capacity_ah;
    struct log_playback playback;
    log_playback_init(&playback, &part, rating, model, METHOD_DEFAULT);
    while (log_playback_next(&playback) && playback.row->counted_ah < last_ah)
        continue;
    return fabsf(playback.monitor.gauge.estimate.soh_pct - 100 * expf(known->capacity.mean));
}

struct health_trial gate_try_health(const struct dataset *held_out,
                                    const struct cell_model *const models[CONTENDER_COUNT])
{
    AUTO_DISCHARGES struct discharges discharges = discharges_find(held_out, models[CANDIDATE]);
    AUTO_FREE struct known_discharge *known = memory_new(discharges.count + 1, sizeof *known);
    size_t count = discharges_measured(&discharges, known);
    struct health_trial trial = {.measured = count > 0};
    if (count == 0)
        count = discharges_estimated(&discharges, &held_out->rating, known);

    for (size_t i = 0; i < count; i += count / MAX_DISCHARGES + 1) {
        if (known[i].capacity.sigma > MAX_REFERENCE_SIGMA)
            continue;
        trial.discharges++;
        for (int who = 0; who < CONTENDER_COUNT; who++)
            trial.errors_pct[who] += error_pct(&known[i], &held_out->rating, models[who]);
    }
    for (int who = 0; who < CONTENDER_COUNT; who++)
        trial.errors_pct[who] = trial.discharges > 0 ? trial.errors_pct[who] / (float)trial.discharges : NAN;
    return trial;
}
