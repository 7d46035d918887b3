#include "agent/link/updater.h"

#include "agent/link/model_store.h"
#include "common/base/logging.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define MODEL_DIRECTORY "models"

/* A parked vehicle reports only every few minutes. After a switch it reports more often, so that the rollout sees
 * it. */
#define FAST_REPORTING_S 120.0f
#define FAST_REPORT_PERIOD_S 10.0f

static PRINTF_LIKE(3, 4) void emit(struct updater *updater, enum event_kind kind, const char *format, ...)
{
    struct updater_events *pending = &updater->pending;
    pending->is_urgent = true;
    if (pending->event_count == UPDATER_MAX_EVENTS)
        return;
    struct report_event *added = &pending->events[pending->event_count++];
    added->event = (struct event){kind, false, NO_BANK, NAN};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(added->detail, sizeof added->detail, format, arguments);
    va_end(arguments);
}

static struct updater_events take_events(struct updater *updater)
{
    struct updater_events pending = updater->pending;
    updater->pending.is_urgent = false;
    updater->pending.event_count = 0;
    return pending;
}

/* Starting */

static void restore_record(struct updater *updater, const struct updater_options *options)
{
    struct updater_record *record = &updater->record;
    struct error err;
    bool restored = options->saved && updater_record_read(options->saved, record, &updater->trial.progress, &err);
    if (options->saved && !restored)
        log_warning("the saved state of model updates is not used: %s", err.message);
    if (!restored || strcmp(record->battery_type, options->type->id) != 0) {
        *record = (struct updater_record){.terms.worse_ratio = 1};
        updater->trial.progress = (struct trial_progress){0};
        STRING_COPY(record->battery_type, options->type->id);
    }
    /* After re-enrolment, the configured key overrides whatever an earlier key has signed. */
    if (memcmp(record->enrolled_key.bytes, options->key->bytes, sizeof options->key->bytes) != 0) {
        record->enrolled_key = record->trusted_key = *options->key;
        record->release = 0;
    }
}

static bool load(struct updater *updater, const struct updater_options *options, const char *directory,
                 enum model_role role, struct cell_model *model)
{
    char *id = updater->record.model_ids[role];
    struct error err;
    if (*id && model_store_load(directory, id, options->type, model, &err))
        return true;
    *model = *options->configured;
    if (!*id)
        return true;
    emit(updater, EVENT_MODEL_LOST, "%s cannot be read: %s", id, err.message);
    *id = '\0';
    return false;
}

static void load_models(struct updater *updater, const struct updater_options *options, const char *directory)
{
    struct updater_record *record = &updater->record;
    updater->running = &updater->models[0];
    updater->other = &updater->models[1];
    if (!load(updater, options, directory, MODEL_RUNNING, updater->running)) {
        load(updater, options, directory, MODEL_PREVIOUS, updater->running);
        memcpy(record->model_ids[MODEL_RUNNING], record->model_ids[MODEL_PREVIOUS], ID_SIZE);
        record->phase = UPDATE_LOST;
    }
    if (record->phase == UPDATE_SHADOW && !load(updater, options, directory, MODEL_CANDIDATE, updater->other))
        record->phase = UPDATE_LOST;
    bool needs_previous = record->phase == UPDATE_PROBATION || record->phase == UPDATE_GOING_BACK;
    if (needs_previous)
        load(updater, options, directory, MODEL_PREVIOUS, updater->other);
    if (needs_previous || record->phase == UPDATE_SHADOW)
        updater->trial.shadow_model = updater->other;
}

bool updater_open(struct updater *updater, const struct updater_options *options, struct error *err)
{
    char directory[PATH_SIZE];
    if (!path_join(directory, options->state_directory, MODEL_DIRECTORY, err))
        return false;
    restore_record(updater, options);
    load_models(updater, options, directory);
    updater->inbox = inbox_start(directory, options->type, &updater->record, err);
    return updater->inbox != NULL;
}

void updater_close(struct updater *updater)
{
    inbox_stop(updater->inbox);
    updater->inbox = NULL;
}

/* Arrivals */

static void end_trial(struct updater *updater, enum update_phase phase)
{
    updater->record.phase = phase;
    *updater->record.model_ids[MODEL_CANDIDATE] = '\0';
    trial_begin(&updater->trial, NULL);
}

static void take_release(struct updater *updater, const struct arrival *arrival)
{
    struct updater_record *record = &updater->record;
    const struct release *release = &arrival->release;
    record->release = release->counter;
    record->restores = release->restores;
    record->terms = release->terms;
    updater->pending.is_urgent = true;

    if (strcmp(release->model_id, updater->running->id) == 0) {
        STRING_COPY(record->model_ids[MODEL_RUNNING], release->model_id);
        updater->fast_reporting_s = FAST_REPORTING_S;
        if (record->phase != UPDATE_PROBATION || release->restores)
            end_trial(updater, UPDATE_RUNNING);
        return;
    }
    /* On a rollback the old model's gauge may still be in shadow, unaffected by the model that failed. */
    bool is_in_shadow = updater->trial.shadow_model && strcmp(release->model_id, updater->other->id) == 0;
    if (!(release->restores && is_in_shadow)) {
        *updater->other = arrival->model;
        trial_begin(&updater->trial, updater->other);
    }
    STRING_COPY(record->model_ids[MODEL_CANDIDATE], release->model_id);
    record->phase = UPDATE_SHADOW;
    emit(updater, EVENT_MODEL_IN_SHADOW, "%s, beside %s", release->model_id, updater->running->id);
}

static void take_arrival(struct updater *updater)
{
    struct updater_record *record = &updater->record;
    const struct arrival *arrival = inbox_peek(updater->inbox);
    /* Another candidate would take the place of the model that it is about to go back to. */
    if (!arrival ||
        (arrival->kind == ARRIVAL_RELEASE && !arrival->release.restores && record->phase == UPDATE_GOING_BACK))
        return;
    updater->pending.is_urgent |= arrival->trusted_key.generation != record->trusted_key.generation;
    record->trusted_key = arrival->trusted_key;
    updater->awaited_release = 0;

    if (arrival->kind == ARRIVAL_RELEASE) {
        take_release(updater, arrival);
    } else if (arrival->kind != ARRIVAL_NOTICE) {
        emit(updater, arrival->kind == ARRIVAL_REPEAT ? EVENT_MODEL_REPEATED : EVENT_MODEL_REFUSED, "%s",
             arrival->reason.message);
    } else if (arrival->release.counter > record->release || record->phase == UPDATE_LOST) {
        updater->awaited_release = arrival->release.counter;
        updater->pending.is_urgent = true; /* the server sends the model in answer to a report */
    }
    inbox_done(updater->inbox, record);
}

/* Trials */

static void switch_models(struct updater *updater, struct gauge *gauge, enum model_role to)
{
    char(*ids)[ID_SIZE] = updater->record.model_ids;
    char old_id[ID_SIZE];
    STRING_COPY(old_id, ids[MODEL_RUNNING]);
    memcpy(ids[MODEL_RUNNING], ids[to], ID_SIZE);
    if (to == MODEL_CANDIDATE)
        STRING_COPY(ids[MODEL_PREVIOUS], old_id);
    *ids[MODEL_CANDIDATE] = '\0';

    trial_swap(&updater->trial, gauge);
    struct cell_model *old = updater->running;
    updater->running = updater->other;
    updater->other = old;
    updater->fast_reporting_s = FAST_REPORTING_S;
    bool goes_back = to == MODEL_PREVIOUS || updater->record.restores;
    emit(updater, goes_back ? EVENT_MODEL_RESTORED : EVENT_MODEL_INSTALLED, "%s, in place of %s", updater->running->id,
         old->id);
}

static bool is_tried(const struct updater *updater)
{
    return updater->record.restores || updater->trial.progress.ridden_s >= updater->record.terms.shadow_s;
}

static void check_shadow(struct updater *updater, struct gauge *gauge, bool is_parked, bool has_ended)
{
    const struct updater_record *record = &updater->record;
    const struct trial_progress *progress = &updater->trial.progress;
    float new_mv = error_meter_mv(&progress->shadow), old_mv = error_meter_mv(&progress->running);
    bool is_due = is_parked && (is_tried(updater) || has_ended || progress->waited_s >= record->terms.patience_s);

    if (!record->restores && (is_tried(updater) || is_due) && trial_is_worse(&record->terms, new_mv, old_mv)) {
        emit(updater, EVENT_MODEL_REFUSED, "%s: in shadow it erred by %.1f mV a cell, against %.1f mV for %s",
             updater->other->id, new_mv, old_mv, updater->running->id);
        end_trial(updater, UPDATE_REFUSED);
    } else if (is_due) {
        switch_models(updater, gauge, MODEL_CANDIDATE);
        updater->record.phase = UPDATE_PROBATION;
        if (record->restores)
            end_trial(updater, UPDATE_RUNNING);
    }
}

static void check_probation(struct updater *updater)
{
    const struct trial_terms *terms = &updater->record.terms;
    const struct trial_progress *progress = &updater->trial.progress;
    float new_mv = error_meter_mv(&progress->running), old_mv = error_meter_mv(&progress->shadow);
    if (progress->ridden_s >= fminf(terms->shadow_s, terms->probation_s) && trial_is_worse(terms, new_mv, old_mv)) {
        emit(updater, EVENT_MODEL_REVERTED, "%s: on probation it erred by %.1f mV a cell, against %.1f mV for %s",
             updater->running->id, new_mv, old_mv, updater->other->id);
        updater->record.phase = UPDATE_GOING_BACK;
    } else if (progress->ridden_s >= terms->probation_s) {
        end_trial(updater, UPDATE_RUNNING);
    }
}

static struct updater_events advance(struct updater *updater, struct gauge *gauge, bool is_parked, bool has_ended)
{
    take_arrival(updater);
    if (updater->record.phase == UPDATE_SHADOW)
        check_shadow(updater, gauge, is_parked, has_ended);
    else if (updater->record.phase == UPDATE_PROBATION)
        check_probation(updater);
    if (updater->record.phase == UPDATE_GOING_BACK && is_parked) {
        switch_models(updater, gauge, MODEL_PREVIOUS);
        end_trial(updater, UPDATE_REVERTED);
    }
    return take_events(updater);
}

void updater_follow_pack(struct updater *updater)
{
    trial_follow_pack(&updater->trial);
}

struct updater_events updater_step(struct updater *updater, struct gauge *gauge, const struct gauge_run *run)
{
    trial_step(&updater->trial, gauge, run);

    float fast_reporting_s = fmaxf(updater->fast_reporting_s - run->gap_s - run->dt_s, 0);
    updater->pending.is_urgent |=
        ceilf(fast_reporting_s / FAST_REPORT_PERIOD_S) < ceilf(updater->fast_reporting_s / FAST_REPORT_PERIOD_S);
    updater->fast_reporting_s = fast_reporting_s;

    return advance(updater, gauge, gauge_is_parked(gauge), false);
}

struct updater_events updater_settle(struct updater *updater, struct gauge *gauge)
{
    return advance(updater, gauge, true, true);
}

bool updater_is_expecting(struct updater *updater)
{
    return updater->awaited_release > 0 || inbox_is_busy(updater->inbox);
}

struct update_status updater_status(const struct updater *updater)
{
    const struct updater_record *record = &updater->record;
    bool is_ready = record->phase == UPDATE_SHADOW && is_tried(updater);
    return (struct update_status){record->release, is_ready ? UPDATE_READY : record->phase,
                                  record->trusted_key.generation, error_meter_mv(&updater->trial.progress.reported)};
}

json_object *updater_save(const struct updater *updater)
{
    const struct updater_record *record = &updater->record;
    bool has_changed = record->release > 0 || record->trusted_key.generation > record->enrolled_key.generation;
    return has_changed ? updater_record_write(record, &updater->trial.progress) : NULL;
}
