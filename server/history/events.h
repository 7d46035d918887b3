/* The events that came in reports. */
#pragma once

#include "server/db/paging.h"
#include "server/ingest/batch.h"

/* The ingest hook. */
MUST_CHECK bool events_insert(struct db *db, struct entry *const *entries, int count, struct error *err);

/* Its two halves, for reports that the server makes. */
void events_add(struct db_table *table, const struct received_report *received);
MUST_CHECK bool events_save(struct db *db, struct db_table *table, struct error *err);

struct stored_event {
    struct report_event reported;
    int64_t received_ms;
    char pack_id[ID_SIZE];
};

struct event_filter {
    char vehicle_id[ID_SIZE];
    int64_t from_ms, to_ms;
};

/* The newest first. */
db_rows *events_list(struct db *db, const struct event_filter *filter, const struct paging *paging, struct error *err);
void event_from_row(const db_rows *rows, int row, struct stored_event *event);
