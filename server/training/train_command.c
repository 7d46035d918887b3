#include "server/training/train_command.h"

#include "common/base/logging.h"
#include "server/battery_types/battery_types.h"
#include "server/db/locks.h"
#include "server/runtime/setup.h"
#include "server/training/fleet_sample.h"
#include "server/training/fleet_split.h"
#include "server/training/gate.h"
#include "server/training/training.h"
#include "server/training/trainings.h"

#include <ctype.h>

enum {
    MAX_ATTEMPTS = 3
};

struct work {
    struct db *db;
    struct training training;
    struct battery_type type;
    struct dataset data, held_out;
    struct fleet_split split;
    struct cell_model candidate, incumbent;
    struct text file; /* the candidate's */
    struct gate_result gate;
};

static void work_free(struct work *work)
{
    dataset_free(&work->data);
    dataset_free(&work->held_out);
    text_free(&work->file);
}

static const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

static bool show_progress(void *context, const char *stage, int stages_done, int stage_count)
{
    struct work *work = context;
    struct error ignored;
    AUTO_TEXT struct text detail = {0};
    text_printf(&detail, "Fitting %s, step %d of %d.", stage, stages_done + 1, stage_count);
    return training_note(work->db, work->training.id, detail.data, &ignored);
}

static bool read_rides(struct work *work, struct error *err)
{
    bool found;
    if (!training_note(work->db, work->training.id, "Reading the stored rides and checking their sensors.", err) ||
        !battery_type_find(work->db, work->training.battery_type, &work->type, &found, err))
        return false;
    work->data.rating = work->held_out.rating = work->type.cell;
    return fleet_sample_read(work->db, &work->type, &work->data, err) &&
           fleet_split(&work->data, &work->held_out, &work->split, err);
}

static void describe_rides(const struct work *work, struct text *text)
{
    size_t vehicles = work->split.training_vehicles;
    text_printf(text, "%zu samples from %zu vehicle%s", work->data.row_count, vehicles, plural(vehicles));
}

/* The file is read back, so that what is judged is the rounded model that vehicles will run. */
static bool fit_candidate(struct work *work, struct error *err)
{
    if (!training_run(&work->data, &(struct training_progress){show_progress, work}, &work->candidate, err))
        return false;
    AUTO_TEXT struct text origin = {0};
    describe_rides(work, &origin);
    text_printf(&origin, " of type %s", work->type.id);
    model_format(&work->candidate, &(struct model_notes){.origin = origin.data}, &work->file);
    return model_parse(work->file.data, work->file.length, &work->candidate, err) ||
           error_prefix(err, "the rides do not give a sane model");
}

static bool judge_candidate(struct work *work, struct error *err)
{
    char incumbent_id[ID_SIZE];
    const struct cell_model *const models[] = {[CANDIDATE] = &work->candidate, [INCUMBENT] = &work->incumbent};
    return training_note(work->db, work->training.id, "Setting the new model against the current one.", err) &&
           model_current_id(work->db, work->type.id, incumbent_id, err) &&
           model_read(work->db, incumbent_id, &work->incumbent, err) &&
           gate_run(&work->held_out, models, &work->gate, err);
}

static json_object *scores_json(const struct work *work)
{
    json_object *scores = json_object_new_object();
    for (int method = 0; method < METHOD_COUNT; method++) {
        json_object *errors = json_object_new_object();
        json_set_number(errors, "charge_error_pct", work->gate.errors_pct[method][CANDIDATE], 2);
        json_set_number(errors, "incumbent_charge_error_pct", work->gate.errors_pct[method][INCUMBENT], 2);
        json_set_number(errors, "health_error_pct", work->gate.health.errors_pct[CANDIDATE], 2);
        json_set_number(errors, "incumbent_health_error_pct", work->gate.health.errors_pct[INCUMBENT], 2);
        json_set(scores, method_names[method], errors);
    }
    return scores;
}

static void describe_broken_runs(const struct fleet_split *split, struct text *detail)
{
    if (split->broken_runs > 0)
        text_printf(detail, " Left out %zu run%s with a broken sensor, such as one of %s.", split->broken_runs,
                    plural(split->broken_runs), split->broken_example);
}

static void describe_health(const struct health_trial *trial, struct text *detail)
{
    if (trial->discharges == 0)
        text_add(detail, " Health was not judged: none of those discharges went deep enough to show a capacity.");
    else
        text_printf(detail, " Health is off by %.1f points, against %.1f, on %zu %s.", trial->errors_pct[CANDIDATE],
                    trial->errors_pct[INCUMBENT], trial->discharges,
                    trial->measured ? "that ran to empty" : "whose capacity was estimated, as none ran to empty");
}

static void describe_result(const struct work *work, struct text *detail)
{
    const struct gate_result *gate = &work->gate;
    const float *errors_pct = gate->errors_pct[METHOD_DEFAULT];
    size_t vehicles = work->split.held_out_vehicles;
    text_printf(detail, "%s: the charge is off by %.2f %%, against %.2f %% with %s, on %zu discharge%s ",
                gate->passed ? "Passed the gate" : "Not clearly better", errors_pct[CANDIDATE], errors_pct[INCUMBENT],
                work->incumbent.id, gate->discharges, plural(gate->discharges));
    if (work->split.by_vehicle)
        text_printf(detail, "of %zu vehicle%s kept out of training.", vehicles, plural(vehicles));
    else
        text_add(detail, "kept out of training; there are too few vehicles to keep out whole ones.");
    describe_health(&gate->health, detail);
    text_add(detail, " Trained on ");
    describe_rides(work, detail);
    text_add(detail, ".");
    describe_broken_runs(&work->split, detail);
    if (gate->doubted > 0)
        text_printf(detail, " The gate left out %zu discharge%s whose count both models dispute.", gate->doubted,
                    plural(gate->doubted));
}

static bool store_result(const struct work *work, struct error *err)
{
    AUTO_JSON json_object *scores = scores_json(work);
    struct model_entry entry = {
        .origin = MODEL_TRAINED,
        .scores = json_text(scores),
        .gate.verdict = work->gate.passed ? GATE_PASSED : GATE_FAILED,
        .gate.error_pct = work->gate.errors_pct[METHOD_DEFAULT][CANDIDATE],
        .gate.incumbent_error_pct = work->gate.errors_pct[METHOD_DEFAULT][INCUMBENT],
    };
    STRING_COPY(entry.created_by, work->training.created_by);
    STRING_COPY(entry.battery_type, work->type.id);
    STRING_COPY(entry.gate.incumbent_id, work->incumbent.id);
    AUTO_TEXT struct text detail = {0};
    describe_result(work, &detail);
    log_info("training %lld of %s: %s", (long long)work->training.id, work->type.id, detail.data);

    bool added;
    return db_begin(work->db, err) &&
           db_end(work->db,
                  model_add(work->db, work->file.data, work->file.length, &entry, &added, err) &&
                      training_finish(work->db, work->training.id, &entry, detail.data, err),
                  err);
}

/* If the connection has gone, so has the lock: this then fails too, and the training is run again. */
static bool store_failure(const struct work *work, const struct error *cause, struct error *err)
{
    AUTO_TEXT struct text detail = {0};
    text_printf(&detail, "%c%s.", toupper((unsigned char)cause->message[0]), cause->message + 1);
    describe_broken_runs(&work->split, &detail);
    log_warning("training %lld of %s: %s", (long long)work->training.id, work->training.battery_type, detail.data);
    return training_fail(work->db, work->training.id, detail.data, err);
}

static bool train(struct work *work, struct error *err)
{
    if (work->training.attempts > MAX_ATTEMPTS)
        return error_set(err, "it was cut short %d times; see the server's log, and ask for another", MAX_ATTEMPTS);
    return read_rides(work, err) && fit_candidate(work, err) && judge_candidate(work, err) && store_result(work, err);
}

static bool run_next(struct db *db, struct error *err)
{
    SCOPED(work_free) struct work work = {.db = db};
    bool taken;
    if (!lock_try(db, TRAINER_LOCK, &taken, err) || (taken && !training_claim(db, &work.training, err)))
        return false;
    if (work.training.id == 0) {
        log_info(taken ? "no training is queued" : "a training is running already");
        return true;
    }
    struct error cause;
    return train(&work, &cause) || store_failure(&work, &cause, err);
}

int train_command(struct invocation *call)
{
    AUTO_SETUP struct setup setup = {0};
    const struct setting flags[] = {CONFIG_FLAG(setup), {0}};
    if (!command_parse(call, flags))
        return call->status;
    struct error err;
    return setup_open(&setup, &err) && run_next(&setup.db, &err) ? EXIT_DONE : command_failed(call, &err);
}
