#include "common/base/html_page.h"

#include "common/base/file.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

static const char style[] = "body{font:15px/1.5 system-ui,sans-serif;color:#1c2430;background:#fff;"
                            "max-width:56rem;margin:2rem auto;padding:0 1rem}"
                            "h1{font-size:1.5rem;overflow-wrap:anywhere}h2{font-size:1.15rem;margin:2rem 0 .25rem}"
                            "p{color:#4a5565;margin:.25rem 0 .75rem}svg{display:block;margin:1rem 0}"
                            "div{overflow-x:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums}"
                            "th,td{padding:.25rem .75rem;border-bottom:1px solid #e2e6ec;text-align:right}"
                            "th:first-child{text-align:left;padding-left:0}tbody th{font-weight:400}";

static void add_element(struct text *page, const char *tag, const char *content)
{
    text_printf(page, "<%s>", tag);
    text_add_markup(page, content);
    text_printf(page, "</%s>", tag);
}

void html_page_begin(struct text *page, const char *title)
{
    text_add(page, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
                   "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">");
    add_element(page, "title", title);
    text_printf(page, "<style>%s</style></head>\n<body>", style);
    add_element(page, "h1", title);
}

void html_page_section(struct text *page, const char *heading, const char *note)
{
    if (heading)
        add_element(page, "h2", heading);
    if (note)
        add_element(page, "p", note);
}

void html_table_begin(struct text *page, const char *const *headings)
{
    text_add(page, "\n<div><table>");
    if (headings) {
        text_add(page, "<thead><tr>");
        for (; *headings; headings++)
            add_element(page, "th", *headings);
        text_add(page, "</thead>");
    }
    text_add(page, "<tbody>");
}

void html_table_row(struct text *page, const char *name)
{
    text_add(page, "\n<tr>");
    add_element(page, "th", name);
}

void html_table_cell(struct text *page, const char *format, ...)
{
    char content[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(content, sizeof content, format, arguments);
    va_end(arguments);
    add_element(page, "td", content);
}

void html_table_number(struct text *page, double value, int decimals)
{
    if (isfinite(value))
        html_table_cell(page, "%.*f", decimals, value);
    else
        add_element(page, "td", "–");
}

void html_table_end(struct text *page)
{
    text_add(page, "</tbody></table></div>\n");
}

bool html_page_save(struct text *page, const char *path, struct error *err)
{
    text_add(page, "</body></html>\n");
    if (page->overflowed)
        return error_set(err, "%s: the report is too large to write", path);
    return file_replace(path, page->data, page->length, 0644, err);
}
