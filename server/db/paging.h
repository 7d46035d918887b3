/* Keyset paging. A paged query returns up to `limit` + 1 rows, the extra one showing that more follow. Its column
 * "cursor" is the text that, given back as `after`, continues behind that row. */
#pragma once

enum {
    CURSOR_SIZE = 128
};

struct paging {
    char after[CURSOR_SIZE]; /* empty for the first page. It comes from the caller: the query may find it DB_BAD_DATA */
    int limit;
};

/* For `limit $1`, with the cursor or null as $2. */
#define DB_PAGING(paging) DB_INTEGER((paging)->limit + 1), DB_TEXT_OR_NULL((paging)->after)
