/* A report as one HTML file that needs nothing else: headings, tables and the charts of plot.h. All text is escaped. */
#pragma once

#include "common/base/error.h"
#include "common/base/text.h"

void html_page_begin(struct text *page, const char *title);

/* A heading with a sentence or two under it. Either may be NULL. */
void html_page_section(struct text *page, const char *heading, const char *note);

/* `headings` ends with NULL; a table of names and values passes NULL for it. Each row starts with its name. */
void html_table_begin(struct text *page, const char *const *headings);
void html_table_row(struct text *page, const char *name);
void html_table_cell(struct text *page, const char *format, ...) PRINTF_LIKE(2, 3);
void html_table_number(struct text *page, double value, int decimals); /* a dash if it is not finite */
void html_table_end(struct text *page);

/* Ends the page and writes it. */
MUST_CHECK bool html_page_save(struct text *page, const char *path, struct error *err);
