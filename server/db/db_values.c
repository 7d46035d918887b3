/* PostgreSQL's binary forms of values, written and read. */
#include "server/db/db.h"

#include <assert.h>
#include <endian.h>
#include <math.h>
#include <string.h>

/* A timestamp counts microseconds from 2000. */
#define EPOCH_2000_MS INT64_C(946684800000)
#define US_PER_MS 1000

void db_integer_encode(int64_t value, size_t size, struct text *out)
{
    uint64_t big = htobe64((uint64_t)value);
    text_add_bytes(out, (const char *)&big + sizeof big - size, size);
}

static void encode_bytes(const void *bytes, size_t size, struct text *out)
{
    db_integer_encode(bytes ? (int64_t)size : -1, sizeof(int32_t), out);
    if (bytes)
        text_add_bytes(out, bytes, size);
}

/* In one piece, because ingest comes here for every column of every report. */
static void encode_fixed(int64_t bits, size_t size, bool is_null, struct text *out)
{
    struct {
        uint32_t unused, length;
        uint64_t bits;
    } field = {0, htobe32(is_null ? UINT32_MAX : (uint32_t)size), htobe64((uint64_t)bits << (64 - 8 * size))};
    text_add_bytes(out, (const char *)&field + sizeof field.unused, sizeof field.length + (is_null ? 0 : size));
}

union real_bits {
    float number;
    int32_t bits;
};

union double_bits {
    double number;
    int64_t bits;
};

void db_value_encode(const struct db_value *value, struct text *out)
{
    switch (value->type) {
    case DB_TYPE_BOOL:
        encode_fixed(value->integer != 0, 1, false, out);
        break;
    case DB_TYPE_SMALLINT:
        encode_fixed(value->integer, sizeof(int16_t), false, out);
        break;
    case DB_TYPE_INTEGER:
        encode_fixed(value->integer, sizeof(int32_t), false, out);
        break;
    case DB_TYPE_BIGINT:
        encode_fixed(value->integer, sizeof(int64_t), false, out);
        break;
    case DB_TYPE_REAL:
        encode_fixed((union real_bits){(float)value->number}.bits, sizeof(float), isnan(value->number), out);
        break;
    case DB_TYPE_DOUBLE:
        encode_fixed((union double_bits){value->number}.bits, sizeof(double), isnan(value->number), out);
        break;
    case DB_TYPE_TIME: {
        bool is_null = value->integer == NO_TIME;
        encode_fixed(is_null ? 0 : (value->integer - EPOCH_2000_MS) * US_PER_MS, sizeof(int64_t), is_null, out);
        break;
    }
    case DB_TYPE_TEXT:
        encode_bytes(value->bytes, value->bytes ? strlen(value->bytes) : 0, out);
        break;
    case DB_TYPE_BYTES:
    case DB_TYPE_ENCODED:
        encode_bytes(value->bytes, value->size, out);
        break;
    }
}

struct cell {
    Oid type;
    bool is_null;
    const char *bytes;
    size_t size;
};

static struct cell cell_at(const db_rows *rows, int row, const char *name)
{
    int column = PQfnumber(rows, name);
    assert(column >= 0 && row < PQntuples(rows));
    return (struct cell){PQftype(rows, column), PQgetisnull(rows, row, column), PQgetvalue(rows, row, column),
                         (size_t)PQgetlength(rows, row, column)};
}

static int64_t bits_of(struct cell cell)
{
    uint64_t bits = cell.size > 0 && (signed char)cell.bytes[0] < 0 ? UINT64_MAX : 0;
    for (size_t i = 0; i < cell.size; i++)
        bits = bits << 8 | (unsigned char)cell.bytes[i];
    return (int64_t)bits;
}

int db_row_count(const db_rows *rows)
{
    return PQntuples(rows);
}

bool db_is_null(const db_rows *rows, int row, const char *column)
{
    return cell_at(rows, row, column).is_null;
}

bool db_bool(const db_rows *rows, int row, const char *column)
{
    struct cell cell = cell_at(rows, row, column);
    assert(cell.type == DB_TYPE_BOOL);
    return bits_of(cell) != 0;
}

int64_t db_integer(const db_rows *rows, int row, const char *column)
{
    struct cell cell = cell_at(rows, row, column);
    assert(cell.type == DB_TYPE_SMALLINT || cell.type == DB_TYPE_INTEGER || cell.type == DB_TYPE_BIGINT);
    return bits_of(cell);
}

double db_double(const db_rows *rows, int row, const char *column)
{
    struct cell cell = cell_at(rows, row, column);
    assert(cell.type == DB_TYPE_REAL || cell.type == DB_TYPE_DOUBLE);
    if (cell.is_null)
        return NAN;
    if (cell.type == DB_TYPE_REAL)
        return (union real_bits){.bits = (int32_t)bits_of(cell)}.number;
    return (union double_bits){.bits = bits_of(cell)}.number;
}

float db_float(const db_rows *rows, int row, const char *column)
{
    return (float)db_double(rows, row, column);
}

static int32_t take_int32(const char **bytes)
{
    *bytes += sizeof(int32_t);
    return (int32_t)bits_of((struct cell){.bytes = *bytes - sizeof(int32_t), .size = sizeof(int32_t)});
}

int db_floats(const db_rows *rows, int row, const char *column, float *values, int max)
{
    struct cell cell = cell_at(rows, row, column);
    const char *next = cell.bytes;
    if (cell.is_null || take_int32(&next) == 0) /* its dimensions */
        return 0;
    take_int32(&next); /* whether it has nulls */
    int32_t element_type = take_int32(&next), length = take_int32(&next);
    assert(element_type == DB_TYPE_REAL);
    take_int32(&next); /* its lower bound */
    int count = 0;
    for (; count < length && count < max; count++)
        values[count] = take_int32(&next) < 0 ? NAN : (union real_bits){.bits = take_int32(&next)}.number;
    return count;
}

int64_t db_time(const db_rows *rows, int row, const char *column)
{
    struct cell cell = cell_at(rows, row, column);
    assert(cell.type == DB_TYPE_TIME);
    return cell.is_null ? NO_TIME : bits_of(cell) / US_PER_MS + EPOCH_2000_MS;
}

const char *db_text(const db_rows *rows, int row, const char *column)
{
    struct cell cell = cell_at(rows, row, column);
    assert(cell.type == DB_TYPE_TEXT);
    return cell.bytes;
}

const void *db_bytes(const db_rows *rows, int row, const char *column, size_t *size)
{
    struct cell cell = cell_at(rows, row, column);
    assert(cell.type == DB_TYPE_BYTES);
    *size = cell.size;
    return cell.bytes;
}
