#include "server/db/db_table.h"

#include <assert.h>
#include <endian.h>
#include <stdlib.h>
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
        text_free(&table->columns[i].data);
}

void db_array_start(enum db_type type, int count, struct text *out)
{
    const int dimensions = 1, may_hold_nulls = 1, first_index = 1;
    const int header[] = {dimensions, may_hold_nulls, (int)type, count, first_index};
    for (size_t i = 0; i < COUNT_OF(header); i++)
        db_integer_encode(header[i], sizeof(int32_t), out);
}

void db_table_add_row(struct db_table *table)
{
    assert(table->filled == table->column_count);
    table->filled = 0;
    table->row_count++;
    if (!table->for_copy)
        return;
    if (table->row_count == 1)
        text_add_bytes(&table->columns[0].data, copy_header, sizeof copy_header);
    /* For the first row it is not known yet; see run_copy. */
    db_integer_encode(table->column_count, sizeof(int16_t), &table->columns[0].data);
}

static void add_column(struct db_table *table, const char *name, enum db_type type, bool is_assigned)
{
    assert(table->row_count == 1 && table->column_count < DB_MAX_VALUES);
    struct db_column *column = &table->columns[table->column_count++];
    column->name = name;
    column->type = type;
    column->is_assigned = is_assigned;
    column->data.limit = COLUMN_MAX_BYTES;
    if (!table->for_copy)
        db_array_start(type, 0, &column->data);
}

void db_table_append(struct db_table *table, const char *name, const struct db_value *value, bool is_assigned)
{
    int place = table->filled++;
    if (place == table->column_count)
        add_column(table, name, value->type, is_assigned);
    assert(table->columns[place].type == value->type);
    db_value_encode(value, &table->columns[table->for_copy ? 0 : place].data);
}

static const char *type_name(enum db_type type)
{
    switch (type) {
    case DB_TYPE_BOOL:
        return "boolean";
    case DB_TYPE_BYTES:
        return "bytea";
    case DB_TYPE_BIGINT:
        return "bigint";
    case DB_TYPE_SMALLINT:
        return "smallint";
    case DB_TYPE_INTEGER:
        return "integer";
    case DB_TYPE_TEXT:
        return "text";
    case DB_TYPE_REAL:
        return "real";
    case DB_TYPE_DOUBLE:
        return "float8";
    case DB_TYPE_TIME:
        return "timestamptz";
    case DB_TYPE_ENCODED:
        break;
    }
    abort(); /* an encoded value can only be copied */
}

/* These run for every batch, where text_printf would add 3 % to the cost of ingest. */
static void write_columns(const struct db_table *table, struct text *sql)
{
    for (int i = 0; i < table->column_count; i++) {
        text_add(sql, i > 0 ? ", " : "");
        text_add(sql, table->columns[i].name);
    }
}

static void write_given(const struct db_table *table, struct text *sql)
{
    for (int i = 0; i < table->column_count; i++) {
        text_add(sql, i > 0 ? ", $" : "unnest($");
        text_add_number(sql, i + 1, 0);
        text_add(sql, "::");
        text_add(sql, type_name(table->columns[i].type));
        text_add(sql, "[]");
    }
    text_add(sql, ") as given(");
    write_columns(table, sql);
    text_add(sql, ")");
}

static void write_assignments(const struct db_table *table, struct text *sql)
{
    const char *separator = "";
    for (const struct db_column *column = table->columns; column < table->columns + table->column_count; column++) {
        if (!column->is_assigned)
            continue;
        text_add(sql, separator);
        text_add(sql, column->name);
        text_add(sql, " = given.");
        text_add(sql, column->name);
        separator = ", ";
    }
}

static const struct placeholder {
    const char *name;
    void (*write)(const struct db_table *table, struct text *sql);
} placeholders[] = {
    {"{columns}", write_columns},
    {"{given}", write_given},
    {"{assignments}", write_assignments},
    {0},
};

static void complete(const struct db_table *table, const char *pattern, struct text *sql)
{
    assert(table->row_count > 0 && table->filled == table->column_count);
    for (const char *brace; (brace = strchr(pattern, '{'));) {
        const struct placeholder *found = placeholders;
        while (found->name && strncmp(brace, found->name, strlen(found->name)) != 0)
            found++;
        text_add_bytes(sql, pattern, (size_t)(brace - pattern));
        if (found->name)
            found->write(table, sql);
        else
            text_add(sql, "{");
        pattern = brace + (found->name ? strlen(found->name) : 1);
    }
    text_add(sql, pattern);
}

db_rows *db_table_query(struct db *db, struct error *err, const char *sql, struct db_table *table)
{
    AUTO_TEXT struct text statement = {0};
    complete(table, sql, &statement);
    struct db_value arrays[DB_MAX_VALUES];
    uint32_t count = htobe32((uint32_t)table->row_count);
    for (int i = 0; i < table->column_count; i++) {
        struct text *data = &table->columns[i].data;
        memcpy(data->data + ARRAY_COUNT_OFFSET, &count, sizeof count);
        arrays[i] = DB_ENCODED(data->data, data->length);
    }
    return db_query_values(db, err, text_string(&statement), arrays, table->column_count);
}

static bool run_copy(struct db *db, struct error *err, const char *sql, struct db_table *table)
{
    AUTO_TEXT struct text statement = {0};
    complete(table, sql, &statement);
    struct text *data = &table->columns[0].data;
    uint16_t column_count = htobe16((uint16_t)table->column_count);
    memcpy(data->data + sizeof copy_header, &column_count, sizeof column_count);
    const int end_of_rows = -1;
    db_integer_encode(end_of_rows, sizeof(int16_t), data);
    return db_copy(db, err, text_string(&statement), data);
}

bool db_table_run(struct db *db, struct error *err, const char *sql, struct db_table *table)
{
    if (table->row_count == 0)
        return true;
    return table->for_copy ? run_copy(db, err, sql, table) : db_discard(db_table_query(db, err, sql, table));
}
