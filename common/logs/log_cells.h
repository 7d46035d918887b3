/* One line of a table, cut into cells: unquoted, trimmed, and with look-alikes of ASCII made ASCII. */
#pragma once

#include "common/logs/log_lines.h"

enum {
    LOG_CELLS_MAX = 2048
};

struct log_cells {
    const char *at[LOG_CELLS_MAX];
    int count;
    int first_filled, last_filled; /* the outermost cells that are not empty; both -1 in an empty row */
    bool is_open;                  /* a quoted cell runs on past the end of the line */
    bool has_too_many;
    char storage[LOG_LINE_MAX_BYTES + LOG_CELLS_MAX + 1];
};

/* `line` has at most LOG_LINE_MAX_BYTES. A space as the separator stands for any run of blanks. */
void log_cells_split(struct log_cells *cells, const char *line, char separator);

/* Empty beyond the end of the row. */
static inline const char *log_cell(const struct log_cells *cells, int place)
{
    return place < cells->count ? cells->at[place] : "";
}
