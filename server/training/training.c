#include "server/training/training.h"

static const struct trainer {
    const char *stage;
    bool (*train)(const struct dataset *data, struct cell_model *model, struct error *err);
} trainers[] = {
    {"fused", train_ecm}, {"rest curve", train_ocv_curve}, {"fuel-gauge", train_fuel_gauge},
    {"ann", train_ann},   {"fnn-cmac", train_fnn_cmac},    {"ageing", train_ageing},
};

bool training_run(struct dataset *data, const struct training_progress *progress, struct cell_model *model,
                  struct error *err)
{
    *model = (struct cell_model){.rating = data->rating};
    if (!dataset_anchor(data, err))
        return false;
    const int count = (int)COUNT_OF(trainers);
    for (int i = 0; i < count; i++) {
        if (progress && !progress->report(progress->context, trainers[i].stage, i, count))
            return error_set(err, "the training was stopped");
        if (!trainers[i].train(data, model, err))
            return false;
    }
    return true;
}
