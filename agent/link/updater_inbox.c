#include "agent/link/updater_inbox.h"

#include "agent/link/model_store.h"
#include "common/base/memory.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct inbox_message {
    bool is_waiting;
    size_t size; /* as it came; one that is too large is not kept */
    struct text bytes;
};

struct inbox {
    char directory[PATH_SIZE];
    struct battery_type type;
    pthread_t thread;

    /* The thread's until `has_arrival`, and then the control loop's until inbox_done. */
    struct updater_record record;
    struct arrival arrival;

    pthread_mutex_t lock; /* of what follows */
    pthread_cond_t changed;
    struct inbox_message notice, release;
    bool is_reading, has_arrival, stopping;
};

static void post(struct inbox *inbox, struct inbox_message *slot, const void *payload, size_t size)
{
    struct inbox_message incoming = {.is_waiting = true, .size = size};
    if (size > 0 && size <= RELEASE_MAX_BYTES)
        text_add_bytes(&incoming.bytes, payload, size);
    pthread_mutex_lock(&inbox->lock);
    text_free(&slot->bytes);
    *slot = incoming;
    pthread_cond_signal(&inbox->changed);
    pthread_mutex_unlock(&inbox->lock);
}

void inbox_receive_notice(void *context, const void *payload, size_t size)
{
    struct inbox *inbox = context;
    if (size > 0) /* an empty message clears a retained notice */
        post(inbox, &inbox->notice, payload, size);
}

void inbox_receive_release(void *context, const void *payload, size_t size)
{
    struct inbox *inbox = context;
    post(inbox, &inbox->release, payload, size);
}

static bool check_and_store(struct inbox *inbox)
{
    struct arrival *arrival = &inbox->arrival;
    struct updater_record *record = &inbox->record;
    const struct release *release = &arrival->release;
    struct error *err = &arrival->reason;
    if (strcmp(release->battery_type, inbox->type.id) != 0)
        return error_set(err, "it is for battery type %s, not %s", release->battery_type, inbox->type.id);
    if (release->counter < record->release)
        return error_set(err, "it is replayed: release %lld is older than %lld, which this vehicle has had",
                         (long long)release->counter, (long long)record->release);
    if (release->counter == record->release && record->phase != UPDATE_LOST) {
        arrival->kind = ARRIVAL_REPEAT;
        return error_set(err, "it is replayed: this vehicle has had release %lld already", (long long)record->release);
    }
    if (!model_store_parse(release->file, release->size, release->model_id, &inbox->type, &arrival->model, err))
        return false;
    model_store_prune(inbox->directory, record->model_ids, MODEL_ROLE_COUNT);
    return model_store_save(inbox->directory, release->model_id, release->file, release->size, err);
}

static void read_message(struct inbox *inbox, const struct inbox_message *incoming, bool is_notice)
{
    struct arrival *arrival = &inbox->arrival;
    struct error *err = &arrival->reason;
    const char *bytes = text_string(&incoming->bytes);
    arrival->kind = ARRIVAL_REFUSED;
    arrival->trusted_key = inbox->record.trusted_key;
    if (incoming->size > RELEASE_MAX_BYTES) {
        error_write(err, "it has %zu bytes; the limit is %d", incoming->size, RELEASE_MAX_BYTES);
        return;
    }
    if (sodium_is_zero(arrival->trusted_key.bytes, sizeof arrival->trusted_key.bytes)) {
        error_write(err, "agent.conf has no updates.key, so this vehicle takes no models");
        return;
    }
    if (!release_read_notice(bytes, incoming->size, &arrival->trusted_key, &arrival->release.counter, err))
        return;
    if (is_notice) {
        arrival->kind = ARRIVAL_NOTICE;
    } else if (release_read(bytes, incoming->size, &arrival->trusted_key, &arrival->release, err)) {
        if (check_and_store(inbox))
            arrival->kind = ARRIVAL_RELEASE;
        else
            error_write_prefix(err, "%s", arrival->release.model_id);
    }
    arrival->release.file = NULL;
}

static void *run(void *context)
{
    struct inbox *inbox = context;
    pthread_mutex_lock(&inbox->lock);
    while (!inbox->stopping) {
        struct inbox_message *slot = inbox->notice.is_waiting ? &inbox->notice : &inbox->release;
        if (inbox->has_arrival || !slot->is_waiting) {
            pthread_cond_wait(&inbox->changed, &inbox->lock);
            continue;
        }
        struct inbox_message incoming = *slot;
        *slot = (struct inbox_message){0};
        inbox->is_reading = true;
        pthread_mutex_unlock(&inbox->lock);
        read_message(inbox, &incoming, slot == &inbox->notice);
        text_free(&incoming.bytes);
        pthread_mutex_lock(&inbox->lock);
        inbox->is_reading = false;
        inbox->has_arrival = true;
    }
    pthread_mutex_unlock(&inbox->lock);
    return NULL;
}

const struct arrival *inbox_peek(struct inbox *inbox)
{
    pthread_mutex_lock(&inbox->lock);
    bool has_arrival = inbox->has_arrival;
    pthread_mutex_unlock(&inbox->lock);
    return has_arrival ? &inbox->arrival : NULL;
}

void inbox_done(struct inbox *inbox, const struct updater_record *record)
{
    pthread_mutex_lock(&inbox->lock);
    inbox->record = *record;
    inbox->has_arrival = false;
    pthread_cond_signal(&inbox->changed);
    pthread_mutex_unlock(&inbox->lock);
}

bool inbox_is_busy(struct inbox *inbox)
{
    pthread_mutex_lock(&inbox->lock);
    bool is_busy = inbox->notice.is_waiting || inbox->release.is_waiting || inbox->is_reading || inbox->has_arrival;
    pthread_mutex_unlock(&inbox->lock);
    return is_busy;
}

struct inbox *inbox_start(const char *directory, const struct battery_type *type, const struct updater_record *record,
                          struct error *err)
{
    struct inbox *inbox = memory_new(1, sizeof *inbox);
    STRING_COPY(inbox->directory, directory);
    inbox->type = *type;
    inbox->record = *record;
    pthread_mutex_init(&inbox->lock, NULL);
    pthread_cond_init(&inbox->changed, NULL);
    if (sodium_init() >= 0 && pthread_create(&inbox->thread, NULL, run, inbox) == 0)
        return inbox;
    free(inbox);
    error_write(err, "cannot start the model updater");
    return NULL;
}

void inbox_stop(struct inbox *inbox)
{
    if (!inbox)
        return;
    pthread_mutex_lock(&inbox->lock);
    inbox->stopping = true;
    pthread_cond_signal(&inbox->changed);
    pthread_mutex_unlock(&inbox->lock);
    pthread_join(inbox->thread, NULL);
    text_free(&inbox->notice.bytes);
    text_free(&inbox->release.bytes);
    free(inbox);
}
