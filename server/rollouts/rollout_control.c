#include "server/rollouts/rollout_control.h"

#include "common/base/logging.h"
#include "server/battery_types/battery_types.h"
#include "server/db/locks.h"
#include "server/models/models.h"
#include "server/rollouts/rollout_vehicles.h"

#include <string.h>

enum {
    TYPES_SEARCHED = 10000
};

static enum rollout_result failure_of(const struct db *db)
{
    return db->failure == DB_BAD_DATA ? ROLLOUT_INVALID : ROLLOUT_FAILED;
}

static bool begin(struct db *db, struct error *err)
{
    return db_begin(db, err) && (lock_for_transaction(db, ROLLOUTS_LOCK, err) || db_end(db, false, err));
}

static enum rollout_result end(struct db *db, enum rollout_result result, struct error *err)
{
    return db_end(db, result == ROLLOUT_DONE, err) || result != ROLLOUT_DONE ? result : ROLLOUT_FAILED;
}

/* Starting */

static enum rollout_result find_only_suited_type(struct db *db, const struct cell_model *model, char id[ID_SIZE],
                                                 struct error *err)
{
    AUTO_ROWS db_rows *rows = battery_types_list(db, &(struct paging){.limit = TYPES_SEARCHED}, err);
    if (!rows)
        return ROLLOUT_FAILED;
    AUTO_TEXT struct text suited = {0};
    int count = 0;
    for (int row = 0; row < db_row_count(rows); row++) {
        struct battery_type type;
        battery_type_from_row(rows, row, &type);
        if (cell_model_suits(model, &type.cell)) {
            text_printf(&suited, "%s%s", count++ > 0 ? ", " : "", type.id);
            string_copy(id, ID_SIZE, type.id);
        }
    }
    if (count == 0)
        error_write(err, "battery_type: there is none whose cell this model suits");
    else if (count > 1)
        error_write(err, "battery_type: say which, as the model suits several: %s", text_string(&suited));
    return count == 1 ? ROLLOUT_DONE : ROLLOUT_INVALID;
}

static enum rollout_result choose_type(struct db *db, const struct cell_model *model, struct rollout *rollout,
                                       struct error *err)
{
    if (!*rollout->battery_type)
        return find_only_suited_type(db, model, rollout->battery_type, err);
    struct battery_type type;
    bool found;
    if (!battery_type_find(db, rollout->battery_type, &type, &found, err))
        return ROLLOUT_FAILED;
    if (found && cell_model_suits(model, &type.cell))
        return ROLLOUT_DONE;
    error_write(err,
                found ? "battery_type: %s has another kind of cell than the model is for"
                      : "battery_type: there is none called '%s'",
                rollout->battery_type);
    return ROLLOUT_INVALID;
}

static enum rollout_result check_model(struct db *db, struct rollout *rollout, struct error *err)
{
    struct cell_model model;
    if (!model_read(db, rollout->model_id, &model, err))
        return failure_of(db);
    AUTO_ROWS db_rows *rows = model_query(db, rollout->model_id, err);
    if (!rows)
        return ROLLOUT_FAILED;
    struct model_entry entry;
    model_from_row(rows, 0, &entry);
    if (entry.gate.verdict == GATE_FAILED && !rollout->forced) {
        error_write(err,
                    "force: the model failed the gate, with an error of %.2f %% against %.2f %% for %s; "
                    "an admin may set force to true",
                    entry.gate.error_pct, entry.gate.incumbent_error_pct, entry.gate.incumbent_id);
        return ROLLOUT_CONFLICT;
    }
    if (!*rollout->battery_type)
        STRING_COPY(rollout->battery_type, entry.battery_type);
    return choose_type(db, &model, rollout, err);
}

static enum rollout_result check_no_other(struct db *db, const struct rollout *rollout, struct error *err)
{
    int64_t open_id;
    if (!rollout_find_open(db, rollout->battery_type, &open_id, err))
        return ROLLOUT_FAILED;
    if (open_id == 0 || open_id == rollout->id)
        return ROLLOUT_DONE;
    error_write(err, "rollout %lld is still open for %s; let it end, or abort it", (long long)open_id,
                rollout->battery_type);
    return ROLLOUT_CONFLICT;
}

static enum rollout_result start(struct db *db, struct rollout *rollout, struct error *err)
{
    rollout->id = 0;
    enum rollout_result result = check_model(db, rollout, err);
    if (result == ROLLOUT_DONE)
        result = check_no_other(db, rollout, err);
    if (result != ROLLOUT_DONE)
        return result;
    if (!model_current_id(db, rollout->battery_type, rollout->from_model_id, err) || !rollout_insert(db, rollout, err))
        return ROLLOUT_FAILED;
    log_info("rollout %lld: takes %s to %s", (long long)rollout->id, rollout->model_id, rollout->battery_type);
    return ROLLOUT_DONE;
}

enum rollout_result rollout_start(struct db *db, struct rollout *rollout, struct error *err)
{
    return begin(db, err) ? end(db, start(db, rollout, err), err) : ROLLOUT_FAILED;
}

/* Steering */

bool rollout_withdraw(struct db *db, struct rollout *rollout, enum rollout_state state, struct error *err)
{
    /* Short of completion, only the chosen vehicles have anything to undo. */
    bool was_completed = rollout->state == ROLLOUT_COMPLETED;
    char model_id[ID_SIZE];
    STRING_COPY(model_id, rollout->from_model_id);
    int64_t counter;
    rollout->state = state;
    return (was_completed || model_current_id(db, rollout->battery_type, model_id, err)) &&
           release_insert(db, rollout->id, model_id, true, &counter, err) &&
           rollout_vehicles_send_back(db, rollout, counter, state == ROLLOUT_ABORTED, err) &&
           (!was_completed || release_make_current(db, rollout->battery_type, counter, err)) &&
           rollout_save(db, rollout, err);
}

#define STATE(name) (1U << ROLLOUT_##name)

static const struct {
    const char *done;
    unsigned from;
    enum rollout_state to;
} actions[] = {
    [ROLLOUT_PAUSE] = {"paused", STATE(RUNNING), ROLLOUT_PAUSED},
    [ROLLOUT_RESUME] = {"resumed", STATE(PAUSED), ROLLOUT_RUNNING},
    [ROLLOUT_ABORT] = {"aborted", STATE(RUNNING) | STATE(PAUSED), ROLLOUT_ABORTED},
    [ROLLOUT_ROLL_BACK] = {"rolled back", STATE(RUNNING) | STATE(PAUSED) | STATE(COMPLETED) | STATE(ABORTED),
                           ROLLOUT_ROLLED_BACK},
};

static enum rollout_result check_action(struct db *db, const struct rollout *rollout, enum rollout_action action,
                                        struct error *err)
{
    char current_id[ID_SIZE];
    if (!model_current_id(db, rollout->battery_type, current_id, err))
        return ROLLOUT_FAILED;
    if (!(actions[action].from & 1U << rollout->state))
        error_write(err, "the rollout is %s, so it cannot be %s", rollout_state_names[rollout->state],
                    actions[action].done);
    else if (rollout->state == ROLLOUT_COMPLETED && strcmp(current_id, rollout->model_id) != 0)
        error_write(err, "%s has gone on to %s; roll that back first", rollout->battery_type, current_id);
    else
        return check_no_other(db, rollout, err);
    return ROLLOUT_CONFLICT;
}

static enum rollout_result steer(struct db *db, int64_t id, enum rollout_action action, const char *who,
                                 struct error *err)
{
    struct rollout rollout;
    bool found;
    if (!rollout_find(db, id, &rollout, &found, err))
        return ROLLOUT_FAILED;
    enum rollout_state to = actions[action].to;
    if (!found || rollout.state == to)
        return found ? ROLLOUT_DONE : ROLLOUT_UNKNOWN;
    enum rollout_result result = check_action(db, &rollout, action, err);
    if (result != ROLLOUT_DONE)
        return result;

    error_write(&rollout.reason, "%s by %s", actions[action].done, who);
    log_info("rollout %lld: %s", (long long)id, rollout.reason.message);
    if (to == ROLLOUT_ABORTED || to == ROLLOUT_ROLLED_BACK)
        return rollout_withdraw(db, &rollout, to, err) ? ROLLOUT_DONE : ROLLOUT_FAILED;
    rollout.state = to;
    return rollout_save(db, &rollout, err) ? ROLLOUT_DONE : ROLLOUT_FAILED;
}

enum rollout_result rollout_steer(struct db *db, int64_t id, enum rollout_action action, const char *who,
                                  struct error *err)
{
    return begin(db, err) ? end(db, steer(db, id, action, who, err), err) : ROLLOUT_FAILED;
}
