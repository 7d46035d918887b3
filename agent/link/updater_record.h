/* The updater's saved state. It is one document, saved in the same transaction as the report that announces it, and it
 * names only files that are on the disk already: that is what makes an install atomic. */
#pragma once

#include "agent/link/model_trial.h"
#include "common/wire/update_status.h"

enum model_role {
    MODEL_RUNNING,
    MODEL_PREVIOUS,
    MODEL_CANDIDATE,
    MODEL_ROLE_COUNT,
};

struct updater_record {
    char battery_type[ID_SIZE];
    struct public_key enrolled_key; /* the config's, from which `trusted_key` descends */
    struct public_key trusted_key;

    int64_t release; /* the highest counter that it has accepted */
    enum update_phase phase;
    bool restores;
    struct trial_terms terms;
    char model_ids[MODEL_ROLE_COUNT][ID_SIZE]; /* empty for the model that the config gives */
};

json_object *updater_record_write(const struct updater_record *record, const struct trial_progress *progress);
MUST_CHECK bool updater_record_read(const json_object *document, struct updater_record *record,
                                    struct trial_progress *progress, struct error *err);
