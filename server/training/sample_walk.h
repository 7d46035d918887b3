/* A dataset's rows as the samples that a method would be given, for the trainers whose inputs include features. */
#pragma once

#include "common/battery/cell.h"
#include "common/battery/features.h"
#include "common/monitor/activity.h"
#include "server/training/dataset.h"

/* Starts zeroed but for `data`. */
struct sample_walk {
    const struct dataset *data;
    const struct dataset_log *log;
    size_t row; /* the place in `log` after the sample's */
    struct activity_detector activity;
    struct operating_features features;
    struct cell_sample sample;
    float depth; /* the truth */
};

/* Moves to the next row whose depth is known. False at the end. */
bool sample_walk_next(struct sample_walk *walk);
