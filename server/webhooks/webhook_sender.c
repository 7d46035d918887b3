#include "server/webhooks/webhook_sender.h"

#include "common/base/logging.h"
#include "common/base/memory.h"
#include "server/runtime/metrics.h"
#include "server/webhooks/webhook_call.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    CALLS_MAX = WEBHOOKS_MAX * WEBHOOK_MAX_AT_ONCE,
    LOOK_EVERY_MS = 500, /* for retries, which raise no notification */
    STATEMENT_TIMEOUT_S = 10,
};

struct webhook_sender {
    const struct server_config *config;
    pthread_t thread;
    atomic_bool stopping;
    struct db db;
    bool is_listening;
    CURLM *multi;
    struct webhook_call calls[CALLS_MAX]; /* one with no handle is free */
};

/* Returns whether there were any. */
static bool take_notifications(struct webhook_sender *sender)
{
    bool any = false;
    if (!sender->is_listening || !PQconsumeInput(sender->db.connection))
        return false;
    for (PGnotify *notification; (notification = PQnotifies(sender->db.connection)); any = true)
        PQfreemem(notification);
    return any;
}

/* db_ready would take a notification for a hang-up, so it is called only after a failure. */
static bool listen_to_database(struct webhook_sender *sender, struct error *err)
{
    if (!sender->is_listening)
        sender->is_listening = db_ready(&sender->db, err) && webhook_messages_listen(&sender->db, err);
    return sender->is_listening;
}

/* A call keeps its place until its outcome is stored, so that a database that is away makes no message go twice. */
static bool record_outcomes(struct webhook_sender *sender, struct error *err)
{
    for (struct webhook_call *call = sender->calls; call < sender->calls + CALLS_MAX; call++) {
        if (!call->is_over)
            continue;
        if (!webhook_message_finish(&sender->db, call->message_id, call->webhook_id, call->outcome.message, err))
            return false;
        metric_add(*call->outcome.message ? METRIC_WEBHOOKS_FAILED : METRIC_WEBHOOKS_DELIVERED, 1);
        webhook_call_free(call);
    }
    return true;
}

/* Only a webhook that was just removed can leave too few places; what is left over comes due again. */
static bool start_calls(struct webhook_sender *sender, struct error *err)
{
    AUTO_TEXT struct text busy = {0};
    for (const struct webhook_call *call = sender->calls; call < sender->calls + CALLS_MAX; call++) {
        if (call->handle)
            text_printf(&busy, "%s ", call->webhook_id);
    }
    AUTO_ROWS db_rows *rows = webhook_messages_claim(&sender->db, text_string(&busy), err);
    for (int row = 0, place = 0; rows && row < db_row_count(rows) && place < CALLS_MAX; place++) {
        struct webhook_call *call = &sender->calls[place];
        if (call->handle)
            continue;
        webhook_call_prepare(call, rows, row++, sender->config->webhooks_allow_private);
        curl_multi_add_handle(sender->multi, call->handle);
    }
    return rows != NULL;
}

static void consult_database(struct webhook_sender *sender, bool takes_more)
{
    static struct log_budget budget;
    struct error err;
    if (listen_to_database(sender, &err) && record_outcomes(sender, &err) && (!takes_more || start_calls(sender, &err)))
        return;
    log_limited(&budget, "webhooks: %s; will try again", err.message);
    sender->is_listening = false;
    db_close(&sender->db);
}

/* Returns whether any has ended. */
static bool advance_calls(struct webhook_sender *sender, int *running)
{
    bool any_ended = false;
    int left;
    curl_multi_perform(sender->multi, running);
    for (const CURLMsg *message; (message = curl_multi_info_read(sender->multi, &left)); any_ended = true) {
        char *place;
        curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &place);
        struct webhook_call *call = (struct webhook_call *)place;
        webhook_call_conclude(call, message->data.result);
        curl_multi_remove_handle(sender->multi, call->handle);
    }
    return any_ended;
}

static void *run(void *context)
{
    struct webhook_sender *sender = context;
    for (;;) {
        bool stopping = sender->stopping;
        int running;
        consult_database(sender, !stopping);
        if (advance_calls(sender, &running) || take_notifications(sender))
            continue;
        if (stopping && running == 0)
            return NULL;
        struct curl_waitfd database = {PQsocket(sender->db.connection), CURL_WAIT_POLLIN, 0};
        curl_multi_poll(sender->multi, &database, sender->is_listening, LOOK_EVERY_MS, NULL);
    }
}

struct webhook_sender *webhook_sender_start(const struct server_config *config)
{
    struct webhook_sender *sender = memory_new(1, sizeof *sender);
    sender->config = config;
    sender->db = (struct db){.url = config->database_url, .purpose = "webhooks", .timeout_s = STATEMENT_TIMEOUT_S};
    if (curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK || !(sender->multi = curl_multi_init()) ||
        pthread_create(&sender->thread, NULL, run, sender) != 0)
        abort(); /* out of memory */
    return sender;
}

void webhook_sender_stop(struct webhook_sender *sender)
{
    sender->stopping = true;
    curl_multi_wakeup(sender->multi);
    pthread_join(sender->thread, NULL);
    for (int i = 0; i < CALLS_MAX; i++)
        webhook_call_free(&sender->calls[i]);
    curl_multi_cleanup(sender->multi);
    db_close(&sender->db);
    free(sender);
}
