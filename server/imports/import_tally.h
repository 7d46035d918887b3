/* What an import has read, stored and skipped so far, and what it assumed. No I/O. */
#pragma once

#include "common/base/json.h"

enum {
    TALLY_MAX_REASONS = 20,
    TALLY_MAX_NOTES = 50,
};

#define AUTO_TALLY SCOPED(import_tally_free)

/* Starts zeroed. Rows that are `taken` are either stored or were so already. */
struct import_tally {
    int64_t rows, taken, stored, skipped;
    int reason_count;
    struct skip_reason {
        char reason[256], example[512];
        int64_t rows;
    } reasons[TALLY_MAX_REASONS];
    json_object *notes;
};

void import_tally_free(struct import_tally *tally);

/* Counts a row that is left out. The first of each reason is kept as its example. */
void import_tally_skip(struct import_tally *tally, const char *reason, const char *example, ...) PRINTF_LIKE(3, 4);

void import_tally_note(struct import_tally *tally, const char *note, ...) PRINTF_LIKE(2, 3);

/* {skips: [{reason, rows, example}], notes: [...]} */
json_object *import_tally_remarks(const struct import_tally *tally);

/* Makes text that quotes a log in a legacy code page, or that was cut in mid-character, fit for JSON and SQL. */
void import_text_mend(char *text);
