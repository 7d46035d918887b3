#include "server/training/sample_walk.h"

#include <math.h>

bool sample_walk_next(struct sample_walk *walk)
{
    const struct dataset *data = walk->data;
    if (!walk->log)
        walk->log = data->logs;
    while (walk->log && walk->log < data->logs + data->count) {
        if (walk->row == walk->log->count) {
            *walk = (struct sample_walk){.data = data, .log = walk->log + 1};
            continue;
        }
        const struct dataset_row *row = &walk->log->rows[walk->row++];
        walk->sample = (struct cell_sample){
            .dt_s = row->dt_s,
            .rate = row->current_a / data->rating.capacity_ah,
            .voltage_v = row->voltage_v,
            .temp_c = row->temp_c,
            .cut_off_v = data->rating.min_v,
            .features = &walk->features,
        };
        walk->depth = row->depth_ah / data->rating.capacity_ah;
        struct usage usage = activity_step(&walk->activity, walk->sample.rate, NAN, row->dt_s);
        features_step(&walk->features, usage, walk->sample.rate, NAN, row->dt_s);
        if (!isnan(walk->depth))
            return true;
    }
    return false;
}
