#include "server/http/list.h"

#include "common/base/logging.h"
#include "common/base/memory.h"
#include "server/http/csv_order.h"

#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CURSOR_CODE sodium_base64_VARIANT_URLSAFE_NO_PADDING

enum {
    CSV_PAGE_ITEMS = 1000,
    CSV_BLOCK_BYTES = 16 << 10,
};

enum format {
    FORMAT_JSON,
    FORMAT_CSV,
};

static const char *const format_names[] = {"json", "csv", NULL};

void page_add(struct page *page, json_object *item)
{
    if (page->csv_layout) {
        csv_add_row(page->out, page->csv_layout, item);
    } else {
        text_add(page->out, page->count > 0 ? "," : "");
        text_add(page->out, json_text(item));
    }
    page->count++;
    json_object_put(item);
}

bool page_take(struct page *page, db_rows *rows, json_object *(*item_of)(const db_rows *rows, int row))
{
    if (!rows)
        return false;
    int count = db_row_count(rows);
    if (count > page->paging.limit) {
        count = page->paging.limit;
        STRING_COPY(page->next, db_text(rows, count - 1, "cursor"));
    }
    for (int row = 0; row < count; row++)
        page_add(page, item_of(rows, row));
    return db_discard(rows);
}

static struct reply reply_bad_cursor(void)
{
    return reply_problem(MHD_HTTP_BAD_REQUEST, "cursor: must be the 'next' of the page before, with the same query");
}

static bool decode_cursor(const char *coded, char after[CURSOR_SIZE])
{
    size_t length;
    return sodium_base642bin((unsigned char *)after, CURSOR_SIZE - 1, coded, strlen(coded), NULL, &length, NULL,
                             CURSOR_CODE) == 0 &&
           strlen(after) == length && string_is_utf8(after, length);
}

static struct reply reply_unfilled(const struct request *request, const struct paging *paging)
{
    return *paging->after && request->db->failure == DB_BAD_DATA ? reply_bad_cursor() : reply_failed(request);
}

static struct reply reply_page(struct request *request, const struct listing *listing, const void *filter,
                               const struct paging *paging)
{
    AUTO_TEXT struct text body = {0};
    struct page page = {.paging = *paging, .out = &body};
    text_add(&body, "{\"items\":[");
    if (!listing->fill(request->db, filter, &page, &request->err))
        return reply_unfilled(request, paging);

    char coded[sodium_base64_ENCODED_LEN(CURSOR_SIZE, CURSOR_CODE)];
    sodium_bin2base64(coded, sizeof coded, (const unsigned char *)page.next, strlen(page.next), CURSOR_CODE);
    if (*page.next)
        text_printf(&body, "],\"next\":\"%s\"}\n", coded);
    else
        text_add(&body, "],\"next\":null}\n");
    if (body.overflowed)
        return reply_problem(MHD_HTTP_BAD_REQUEST, "limit: makes too large a page; ask for fewer");
    return reply_bytes(MHD_HTTP_OK, "application/json", body.data, body.length);
}

/* A CSV borrows a connection for each page, so that a slow reader holds none. */
struct download {
    struct pool *pool;
    borrower_id borrower;
    struct client *client;
    const struct listing *listing;
    void *filter;
    struct csv_layout *layout;
    struct paging paging;
    bool finished;
    struct text text;
    size_t sent;
};

static void download_free(void *context)
{
    struct download *download = context;
    csv_layout_free(download->layout);
    text_free(&download->text);
    free(download->filter);
    free(download);
}

static bool download_page(struct download *download, struct db *db, struct error *err)
{
    struct page page = {.paging = download->paging, .out = &download->text, .csv_layout = download->layout};
    if (!download->listing->fill(db, download->filter, &page, err))
        return false;
    STRING_COPY(download->paging.after, page.next);
    download->finished = !*page.next;
    return true;
}

static size_t download_size(const struct download *download)
{
    return download->text.length + CSV_BLOCK_BYTES;
}

static bool download_next_page(struct download *download)
{
    static struct log_budget budget;
    if (!client_work(download->client))
        return false;
    text_clear(&download->text);
    download->sent = 0;
    struct error err;
    struct db *db = pool_take(download->pool, download->borrower, &err);
    bool read = db && download_page(download, db, &err);
    pool_give(download->pool, db);
    if (!read)
        log_limited(&budget, "a CSV was cut short: %s", err.message);
    client_await_reading(download->client, (struct buffer_use){download, download_size(download)});
    return read;
}

static ssize_t download_read(void *context, uint64_t position, char *block, size_t block_size)
{
    (void)position;
    struct download *download = context;
    while (download->sent == download->text.length) {
        if (download->finished)
            return MHD_CONTENT_READER_END_OF_STREAM;
        if (!download_next_page(download))
            return MHD_CONTENT_READER_END_WITH_ERROR;
    }
    size_t size = download->text.length - download->sent;
    if (size > block_size)
        size = block_size;
    memcpy(block, download->text.data + download->sent, size);
    download->sent += size;
    return (ssize_t)size;
}

static struct reply reply_csv(struct request *request, const struct listing *listing, const void *filter,
                              size_t filter_size, const struct paging *paging)
{
    json_object *shape = listing->shape(request);
    if (!shape)
        return reply_failed(request);
    struct download *download = memory_new(1, sizeof *download);
    *download = (struct download){.pool = request->server->pool,
                                  .borrower = request->borrower,
                                  .client = request->client,
                                  .listing = listing,
                                  .paging = *paging};
    download->paging.limit = CSV_PAGE_ITEMS;
    download->filter = memory_new(1, filter_size + 1);
    if (filter)
        memcpy(download->filter, filter, filter_size);

    download->layout = csv_layout_new(shape, csv_released_order(listing->name));
    csv_add_header(&download->text, download->layout);

    /* The first page is read now, while a failure can still be given its status. */
    if (!download_page(download, request->db, &request->err)) {
        download_free(download);
        return reply_unfilled(request, paging);
    }

    struct reply reply = {MHD_HTTP_OK, .size = download_size(download)};
    reply.response =
        MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, CSV_BLOCK_BYTES, download_read, download, download_free);
    char disposition[2 * ID_SIZE + 32];
    snprintf(disposition, sizeof disposition, "attachment; filename=\"%s%s%s.csv\"", request->id,
             *request->id ? "-" : "", listing->name);
    reply_with_header(reply, MHD_HTTP_HEADER_CONTENT_DISPOSITION, disposition);
    return reply_with_header(reply, MHD_HTTP_HEADER_CONTENT_TYPE, "text/csv; charset=utf-8");
}

struct reply reply_list(struct request *request, const struct listing *listing, const void *filter, size_t filter_size)
{
    struct paging paging = {.limit = listing->usual_limit};
    int format = FORMAT_JSON;
    if (!query_integer(request, "limit", 1, listing->max_limit, &paging.limit) ||
        !query_choice(request, "format", format_names, &format))
        return reply_invalid(request);
    const char *cursor = query_value(request, "cursor");
    if (cursor && !decode_cursor(cursor, paging.after))
        return reply_bad_cursor();
    if (format == FORMAT_CSV)
        return reply_csv(request, listing, filter, filter_size, &paging);
    return reply_page(request, listing, filter, &paging);
}

struct reply reply_row(const struct request *request, unsigned status, db_rows *rows,
                       json_object *(*item_of)(const db_rows *rows, int row), const char *kind)
{
    AUTO_ROWS db_rows *found = rows;
    if (!found)
        return reply_failed(request);
    return db_row_count(found) > 0 ? reply_json(status, item_of(found, 0)) : reply_unknown(request, kind);
}
