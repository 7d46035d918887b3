/* Where alerts are sent, and the messages that wait to go there.
 *
 * Its logic in SQL, with the file in schema/migrations that has the current definition:
 *     post_alert  0005  queues an alert's message for each webhook that wants it */
#pragma once

#include "server/alerts/alerts.h"

enum {
    WEBHOOKS_MAX = 16,
    WEBHOOK_URL_SIZE = 2001,
    WEBHOOK_SECRET_BYTES = 32,
    WEBHOOK_MAX_AT_ONCE = 4, /* messages on their way from one server to one webhook */
    WEBHOOK_TIMEOUT_S = 10,
};

struct webhook {
    char id[ID_SIZE];
    char url[WEBHOOK_URL_SIZE];
    char origin[WEBHOOK_URL_SIZE];
    unsigned char secret[WEBHOOK_SECRET_BYTES];
    int least_severity;
};

/* `*done` is false if the id is taken, or there are too many. */
MUST_CHECK bool webhook_insert(struct db *db, const struct webhook *webhook, bool *done, struct error *err);
MUST_CHECK bool webhook_delete(struct db *db, const char *id, bool *found, struct error *err);
MUST_CHECK bool webhook_queue_test(struct db *db, const char *id, struct error *err);

/* With an empty id, all of them. The rows hold neither the URL nor the secret. */
db_rows *webhooks_list(struct db *db, const char *id, const struct paging *paging, struct error *err);
json_object *webhook_json(const db_rows *rows, int row);

/* Makes the connection readable whenever a message is queued. */
MUST_CHECK bool webhook_messages_listen(struct db *db, struct error *err);

/* Takes messages that are due, the worst first, so that no other server tries them for a while. `busy` has the
 * webhook's id of each that is still on its way, with spaces between. A row has message_id, type, created_at,
 * webhook_id, url, secret and, unless it is a test, its alert's columns. */
db_rows *webhook_messages_claim(struct db *db, const char *busy, struct error *err);

/* `error` is empty if it arrived. Otherwise it is due again later, until it is some days old. */
MUST_CHECK bool webhook_message_finish(struct db *db, const char *id, const char *webhook_id, const char *error,
                                       struct error *err);
