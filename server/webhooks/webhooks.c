#include "server/webhooks/webhooks.h"

#include "common/base/logging.h"
#include "server/db/locks.h"

enum {
    CLAIM_S = WEBHOOK_TIMEOUT_S + 5,
    LONGEST_RETRY_S = 300,
    GIVE_UP_AFTER_DAYS = 3,
};

static bool insert_if_room(struct db *db, const struct webhook *webhook, bool *done, struct error *err)
{
    AUTO_ROWS db_rows *rows =
        db_query(db, err,
                 "insert into webhooks (id, url, origin, secret, least_severity) select $1, $2, $3, $4, $5"
                 " where (select count(*) from webhooks) < $6 on conflict do nothing returning id",
                 DB_TEXT(webhook->id), DB_TEXT(webhook->url), DB_TEXT(webhook->origin),
                 DB_BYTES(webhook->secret, sizeof webhook->secret), DB_SMALLINT(webhook->least_severity),
                 DB_INTEGER(WEBHOOKS_MAX));
    *done = rows && db_row_count(rows) > 0;
    return rows != NULL;
}

bool webhook_insert(struct db *db, const struct webhook *webhook, bool *done, struct error *err)
{
    return db_begin(db, err) &&
           db_end(db, lock_for_transaction(db, "webhooks", err) && insert_if_room(db, webhook, done, err), err);
}

bool webhook_delete(struct db *db, const char *id, bool *found, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "delete from webhooks where id = $1 returning id", DB_TEXT(id));
    *found = rows && db_row_count(rows) > 0;
    return rows && db_run(db, err, "delete from webhook_messages where webhook_id not in (select id from webhooks)");
}

bool webhook_queue_test(struct db *db, const char *id, struct error *err)
{
    return db_run(db, err,
                  "insert into webhook_messages (webhook_id, type, severity) select id, 'test', $2 from webhooks"
                  " where id = $1 returning pg_notify('webhook_messages', '')",
                  DB_TEXT(id), DB_SMALLINT(SEVERITY_WARNING));
}

db_rows *webhooks_list(struct db *db, const char *id, const struct paging *paging, struct error *err)
{
    return db_query(db, err,
                    "select id, origin, least_severity, created_at, delivered_at, error, id as cursor,"
                    " (select count(*) from webhook_messages where webhook_id = w.id) as waiting from webhooks w"
                    " where ($2 is null or id > $2) and ($3 is null or id = $3) order by id limit $1",
                    DB_PAGING(paging), DB_TEXT_OR_NULL(id));
}

json_object *webhook_json(const db_rows *rows, int row)
{
    static const char *const columns[] = {"id",      "origin",       "least_severity", "created_at",
                                          "waiting", "delivered_at", "error",          NULL};
    json_object *webhook = db_json(rows, row, columns);
    if (rows)
        json_set_string(webhook, "least_severity", severity_names[db_integer(rows, row, "least_severity")]);
    return webhook;
}

bool webhook_messages_listen(struct db *db, struct error *err)
{
    return db_run_script(db, err, "listen webhook_messages");
}

/* The message that closes an alert waits until the one that opened it is delivered. */
db_rows *webhook_messages_claim(struct db *db, const char *busy, struct error *err)
{
    return db_query(
        db, err,
        "with due as materialized (select next.id, url, secret from webhooks w, lateral"
        "  (select id from webhook_messages d where webhook_id = w.id and due_at <= now() and not exists"
        "    (select from webhook_messages e where e.alert_id = d.alert_id and e.webhook_id = w.id and e.number < "
        "d.number)"
        "   order by severity desc, number"
        "   limit greatest(0, $2 - (select count(*) from string_to_table($1, ' ') busy where busy = w.id))"
        "   for update skip locked) next),"
        " claimed as (update webhook_messages d set due_at = now() + $3 * interval '1 s', attempts = attempts + 1"
        "  from due where d.id = due.id returning d.*, url, secret)"
        " select c.id::text as message_id, type, created_at, webhook_id, url, secret, " ALERT_COLUMNS
        " from claimed c left join alerts a on a.id = alert_id",
        DB_TEXT(busy), DB_INTEGER(WEBHOOK_MAX_AT_ONCE), DB_INTEGER(CLAIM_S));
}

static bool finish_delivered(struct db *db, const char *id, const char *webhook_id, struct error *err)
{
    return db_run(db, err,
                  "with done as (delete from webhook_messages where id = $1::uuid)"
                  " update webhooks set delivered_at = now(), error = null where id = $2",
                  DB_TEXT(id), DB_TEXT(webhook_id));
}

static bool finish_failed(struct db *db, const char *id, const char *webhook_id, const char *error, struct error *err)
{
    static struct log_budget budget;
    AUTO_ROWS db_rows *dropped = db_query(
        db, err,
        "delete from webhook_messages where id = $1::uuid and created_at < now() - $2 * interval '1 day' returning id",
        DB_TEXT(id), DB_INTEGER(GIVE_UP_AFTER_DAYS));
    if (!dropped)
        return false;
    log_limited(&budget, "webhook %s: %s; %s", webhook_id, error,
                db_row_count(dropped) > 0 ? "giving up on this message" : "will try again");
    return db_run(db, err,
                  "with later as (update webhook_messages"
                  "  set due_at = now() + least(2 ^ least(attempts - 1, 20), $4) * interval '1 s' where id = $1::uuid)"
                  " update webhooks set error = $3 where id = $2",
                  DB_TEXT(id), DB_TEXT(webhook_id), DB_TEXT(error), DB_INTEGER(LONGEST_RETRY_S));
}

bool webhook_message_finish(struct db *db, const char *id, const char *webhook_id, const char *error, struct error *err)
{
    return *error ? finish_failed(db, id, webhook_id, error, err) : finish_delivered(db, id, webhook_id, err);
}
