/* Divides a fleet's runs into those to train on, those kept for the gate, and those of broken sensors. Neither the
 * candidate nor the incumbent has a say in it. */
#pragma once

#include "server/training/dataset.h"

enum {
    SPLIT_ONE_IN = 5,   /* is held out, and at least two; with fewer vehicles than this, runs are held out instead */
    SPLIT_MIN_RUNS = 3, /* with a ride from full */
};

struct fleet_split {
    bool by_vehicle;
    size_t training_vehicles, held_out_vehicles;
    size_t broken_runs;
    char broken_example[DATASET_NAME_SIZE]; /* the name of one such run */
};

/* Leaves the runs to train on in `data`, and moves the gate's to `held_out`, which starts empty and ends anchored. With
 * too little data it fails, and says what is missing. */
MUST_CHECK bool fleet_split(struct dataset *data, struct dataset *held_out, struct fleet_split *split,
                            struct error *err);
