/* Many rows for one statement, as an array for each column or as the data of a COPY:
 *
 *     AUTO_TABLE struct db_table table = {0};
 *     db_table_add(&table, DB_TEXT(id), DB_REAL(soc_pct));
 *     db_table_run(db, err, "... from unnest($1::text[], $2::real[]) as given(id, soc_pct)", &table); */
#pragma once

#include "server/db/db.h"

/* Starts zeroed, or with only `for_copy` set. */
struct db_table {
    bool for_copy;
    int row_count, column_count;
    struct text columns[DB_MAX_VALUES]; /* a COPY has everything in the first */
};

#define AUTO_TABLE SCOPED(db_table_free)
void db_table_free(struct db_table *table);

/* Every row has the same types. */
#define db_table_add(table, ...) db_table_add_values(table, DB_VALUES(__VA_ARGS__))
void db_table_add_values(struct db_table *table, const struct db_value *values, int count);

/* The table must have a row. Returns NULL on failure. */
db_rows *db_table_query(struct db *db, struct error *err, const char *sql, struct db_table *table);

/* Does nothing if the table has no rows. */
MUST_CHECK bool db_table_run(struct db *db, struct error *err, const char *sql, struct db_table *table);

/* Appends the start of an array of `count` values, which db_value_encode then appends. */
void db_array_start(enum db_type type, int count, struct text *out);
