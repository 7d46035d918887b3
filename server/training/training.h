/* Fits every part of a model to a dataset. No trainer reads a file or prints, and each is deterministic. */
#pragma once

#include "common/battery/model.h"
#include "server/training/dataset.h"

struct training_progress {
    /* Called before each stage. Returning false stops the training. */
    bool (*report)(void *context, const char *stage, int stages_done, int stage_count);
    void *context;
};

/* Anchors the dataset and runs the trainers in order. The model gets no id: see model_file.h. `progress` may be NULL.
 */
MUST_CHECK bool training_run(struct dataset *data, const struct training_progress *progress, struct cell_model *model,
                             struct error *err);

/* How many times higher a cell's resistance usually is for 10 °C colder: the belief where logs are silent. */
#define COLDER_RESISTANCE_RATIO 1.35

/* The trainers. Each may use the parts of the model that those before it filled in. */
MUST_CHECK bool train_ecm(const struct dataset *data, struct cell_model *model, struct error *err);
MUST_CHECK bool train_ocv_curve(const struct dataset *data, struct cell_model *model, struct error *err);
MUST_CHECK bool train_ageing(const struct dataset *data, struct cell_model *model, struct error *err);
MUST_CHECK bool train_fuel_gauge(const struct dataset *data, struct cell_model *model, struct error *err);
MUST_CHECK bool train_ann(const struct dataset *data, struct cell_model *model, struct error *err);
MUST_CHECK bool train_fnn_cmac(const struct dataset *data, struct cell_model *model, struct error *err);
