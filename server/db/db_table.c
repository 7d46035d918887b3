#include "server/db/db_table.h"

#include <assert.h>
#include <endian.h>
#include <string.h>

enum {
    ARRAY_COUNT_OFFSET = 12,
    COLUMN_MAX_BYTES = 256 << 20,
};

/* A signature, no flags and no extension. */
static const char copy_header[19] = "PGCOPY\n\377\r\n";

void db_table_free(struct db_table *table)
{
    for (int i = 0; i < table->column_count; i++)
        text_free(&table->columns[i]);
}

void db_array_start(enum db_type type, int count, struct text *out)
{
    const int dimensions = 1, may_hold_nulls = 1, first_index = 1;
    const int header[] = {dimensions, may_hold_nulls, (int)type, count, first_index};
    for (size_t i = 0; i < COUNT_OF(header); i++)
        db_integer_encode(header[i], sizeof(int32_t), out);
}

static void start(struct db_table *table, const struct db_value *values, int count)
{
    assert(count <= DB_MAX_VALUES);
    table->column_count = count;
    for (int i = 0; i < count; i++) {
        table->columns[i].limit = COLUMN_MAX_BYTES;
        if (!table->for_copy)
            db_array_start(values[i].type, 0, &table->columns[i]);
    }
    if (table->for_copy)
        text_add_bytes(&table->columns[0], copy_header, sizeof copy_header);
}

void db_table_add_values(struct db_table *table, const struct db_value *values, int count)
{
    if (table->row_count++ == 0)
        start(table, values, count);
    if (table->for_copy)
        db_integer_encode(count, sizeof(int16_t), &table->columns[0]);
    for (int i = 0; i < count; i++)
        db_value_encode(&values[i], &table->columns[table->for_copy ? 0 : i]);
}

db_rows *db_table_query(struct db *db, struct error *err, const char *sql, struct db_table *table)
{
    struct db_value arrays[DB_MAX_VALUES];
    uint32_t count = htobe32((uint32_t)table->row_count);
    for (int i = 0; i < table->column_count; i++) {
        memcpy(table->columns[i].data + ARRAY_COUNT_OFFSET, &count, sizeof count);
        arrays[i] = DB_ENCODED(table->columns[i].data, table->columns[i].length);
    }
    return db_query_values(db, err, sql, arrays, table->column_count);
}

bool db_table_run(struct db *db, struct error *err, const char *sql, struct db_table *table)
{
    if (table->row_count == 0)
        return true;
    if (!table->for_copy)
        return db_discard(db_table_query(db, err, sql, table));
    const int end_of_rows = -1;
    db_integer_encode(end_of_rows, sizeof(int16_t), &table->columns[0]);
    return db_copy(db, err, sql, &table->columns[0]);
}
