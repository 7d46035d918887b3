/* Lists. A route says how to fill one page, and gets paged JSON and unpaged, streamed CSV from that. */
#pragma once

#include "server/db/paging.h"
#include "server/http/csv.h"
#include "server/http/request.h"

#define LIST_PARAMETERS "limit cursor format"

struct page {
    struct paging paging;
    char next[CURSOR_SIZE]; /* to set, if more follow */

    /* For page_add. */
    struct text *out;
    const struct csv_layout *csv_layout; /* NULL for JSON */
    int count;
};

/* Takes over the item and writes it out at once, as a tree of a whole page would take ten times the memory. */
void page_add(struct page *page, json_object *item);

struct listing {
    const char *name; /* of the CSV file, and of its row in csv_order.c */
    int usual_limit, max_limit;

    /* A cursor that makes no sense is DB_BAD_DATA. */
    bool (*fill)(struct db *db, const void *filter, struct page *page, struct error *err);

    /* An item whose members, whatever their values, are the CSV's columns. NULL if the database fails. */
    json_object *(*shape)(struct request *request);
};

enum {
    LIST_USUAL_LIMIT = 100,
    LIST_MAX_LIMIT = 1000,
};

/* `filter` is copied, as a CSV outlives its handler; it must hold no pointers to what does not. */
struct reply reply_list(struct request *request, const struct listing *listing, const void *filter, size_t filter_size);

/* Fills the page from a paged query (paging.h), and frees the rows. False if they are NULL. */
MUST_CHECK bool page_take(struct page *page, db_rows *rows, json_object *(*item_of)(const db_rows *rows, int row));

/* One item of such a list, from the first row, or 404 for a `kind` such as "alert". Frees the rows; takes NULL. */
struct reply reply_row(const struct request *request, unsigned status, db_rows *rows,
                       json_object *(*item_of)(const db_rows *rows, int row), const char *kind);
