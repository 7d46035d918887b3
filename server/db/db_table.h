/* Many rows for one statement, sent as an array for each column or as the data of a COPY. A column is named once,
 * beside its value, and the statement is completed from those names:
 *
 *     AUTO_TABLE struct db_table table = {0};
 *     db_table_add_row(&table);
 *     db_table_put(&table, "id", DB_TEXT(id));
 *     db_table_set(&table, "soc_pct", DB_REAL(soc_pct));
 *     db_table_run(db, err, "update vehicles v set {assignments} from {given} where v.id = given.id", &table);
 *
 *     {columns}       id, soc_pct
 *     {given}         unnest($1::text[], $2::real[]) as given(id, soc_pct)
 *     {assignments}   soc_pct = given.soc_pct */
#pragma once

#include "server/db/db.h"

/* Starts zeroed, or with only `for_copy` set. */
struct db_table {
    bool for_copy;
    int row_count, column_count;
    int filled; /* columns of the last row */
    struct db_column {
        const char *name;
        enum db_type type;
        bool is_assigned;
        struct text data; /* a COPY has everything in the first column's */
    } columns[DB_MAX_VALUES];
};

#define AUTO_TABLE SCOPED(db_table_free)
void db_table_free(struct db_table *table);

/* Every row must then get the same columns, in the same order. */
void db_table_add_row(struct db_table *table);

/* For the next two, which are inline because copying each value to pass it showed in ingest's profile. */
void db_table_append(struct db_table *table, const char *name, const struct db_value *value, bool is_assigned);

/* `name` goes into the SQL as it is, and must outlive the table. */
static inline void db_table_put(struct db_table *table, const char *name, struct db_value value)
{
    db_table_append(table, name, &value, false);
}

/* The same, for a column that is also one of the {assignments}. */
static inline void db_table_set(struct db_table *table, const char *name, struct db_value value)
{
    db_table_append(table, name, &value, true);
}

/* The table must have a row. Returns NULL on failure. */
db_rows *db_table_query(struct db *db, struct error *err, const char *sql, struct db_table *table);

/* Does nothing if the table has no rows. */
MUST_CHECK bool db_table_run(struct db *db, struct error *err, const char *sql, struct db_table *table);

/* Appends the start of an array of `count` values, which db_value_encode then appends. */
void db_array_start(enum db_type type, int count, struct text *out);
