#include "server/imports/row_sorter.h"

#include "common/base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HEAD_BYTES offsetof(struct import_row, banks)

struct run {
    FILE *file; /* NULL once it is used up */
    struct import_row row;
};

struct row_sorter {
    char *rows; /* of the run that is being gathered, each as short as its banks allow */
    size_t size, capacity;
    char **order;
    size_t count;

    struct run *runs;
    size_t run_count;
    bool is_merging;
    struct import_row given;
};

struct row_sorter *row_sorter_new(size_t run_bytes)
{
    struct row_sorter *sorter = memory_new(1, sizeof *sorter);
    sorter->capacity = run_bytes;
    sorter->rows = memory_new(run_bytes, 1);
    sorter->order = memory_new(run_bytes / HEAD_BYTES + 1, sizeof *sorter->order);
    return sorter;
}

static size_t banks_size(const struct import_row *row)
{
    return row->bank_count * sizeof *row->banks;
}

static int compare(const struct import_row *a, const struct import_row *b)
{
    if (a->vehicle != b->vehicle)
        return a->vehicle < b->vehicle ? -1 : 1;
    return (a->time_ms > b->time_ms) - (a->time_ms < b->time_ms);
}

static int compare_gathered(const void *left, const void *right)
{
    return compare(*(void *const *)left, *(void *const *)right);
}

static bool write_run(struct row_sorter *sorter, struct error *err)
{
    qsort(sorter->order, sorter->count, sizeof *sorter->order, compare_gathered);
    FILE *file = tmpfile();
    if (!file)
        return error_set_errno(err, "cannot make a temporary file to sort the rows in");
    sorter->runs = memory_resize(sorter->runs, sorter->run_count + 1, sizeof *sorter->runs);
    sorter->runs[sorter->run_count++].file = file;
    for (size_t i = 0; i < sorter->count; i++)
        fwrite(sorter->order[i], HEAD_BYTES + banks_size((void *)sorter->order[i]), 1, file);
    sorter->size = sorter->count = 0;
    return (fflush(file) == 0 && !ferror(file) && fseek(file, 0, SEEK_SET) == 0) ||
           error_set_errno(err, "cannot write the temporary file in which the rows are sorted");
}

bool row_sorter_add(struct row_sorter *sorter, const struct import_row *row, struct error *err)
{
    if (sorter->size + sizeof *row > sorter->capacity && !write_run(sorter, err))
        return false;
    size_t size = HEAD_BYTES + banks_size(row), align = _Alignof(struct import_row);
    sorter->order[sorter->count++] = memcpy(sorter->rows + sorter->size, row, size);
    sorter->size += (size + align - 1) / align * align;
    return true;
}

static bool advance(struct run *run, struct error *err)
{
    struct import_row *row = &run->row;
    if (fread(row, HEAD_BYTES, 1, run->file) == 1 &&
        fread(row->banks, 1, banks_size(row), run->file) == banks_size(row))
        return true;
    if (ferror(run->file))
        return error_set_errno(err, "cannot read the temporary file in which the rows are sorted");
    fclose(run->file);
    run->file = NULL;
    return true;
}

static bool start_merging(struct row_sorter *sorter, struct error *err)
{
    if (!write_run(sorter, err))
        return false;
    sorter->is_merging = true;
    free(sorter->rows);
    sorter->rows = NULL;
    for (size_t i = 0; i < sorter->run_count; i++) {
        if (!advance(&sorter->runs[i], err))
            return false;
    }
    return true;
}

bool row_sorter_next(struct row_sorter *sorter, const struct import_row **row, struct error *err)
{
    if (!sorter->is_merging && !start_merging(sorter, err))
        return false;
    struct run *first = NULL;
    for (struct run *run = sorter->runs; run < sorter->runs + sorter->run_count; run++) {
        if (run->file && (!first || compare(&run->row, &first->row) < 0))
            first = run;
    }
    *row = first ? memcpy(&sorter->given, &first->row, HEAD_BYTES + banks_size(&first->row)) : NULL;
    return !first || advance(first, err);
}

void row_sorter_free(struct row_sorter *sorter)
{
    if (!sorter)
        return;
    for (size_t i = 0; i < sorter->run_count; i++) {
        if (sorter->runs[i].file)
            fclose(sorter->runs[i].file);
    }
    free(sorter->runs);
    free(sorter->order);
    free(sorter->rows);
    free(sorter);
}
