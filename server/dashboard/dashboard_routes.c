#include "server/dashboard/dashboard_routes.h"

#include "common/base/embedded.h"
#include "server/settings/settings.h"

#include <sodium.h>
#include <string.h>

#define POLICY                                                                                                         \
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; base-uri 'none';"                    \
    " form-action 'none'; frame-ancestors 'none'; img-src 'self' data:"

static const struct {
    const char *ending, *media_type;
} kinds[] = {
    {".js", "text/javascript; charset=utf-8"},
    {".css", "text/css; charset=utf-8"},
    {".svg", "image/svg+xml"},
};

static const struct embedded_file *find_by_name(const char *name)
{
    for (const struct embedded_file *file = web_files; file->path; file++) {
        if (strcmp(strrchr(file->path, '/') + 1, name) == 0)
            return file;
    }
    return NULL;
}

/* Adds the scheme, host and port of a tile URL. Its {s} stands for any of several subdomains. */
static void add_tile_origin(struct text *policy, const char *url)
{
    const char *host = strstr(url, "://");
    if (!host)
        return;
    host += strlen("://");
    const char *end = host + strcspn(host, "/?#");
    const char *placeholder = memrchr(host, '}', (size_t)(end - host));
    const char *fixed = placeholder ? placeholder + strcspn(placeholder, "./?#") : host;
    text_printf(policy, " %.*s%s%.*s", (int)(host - url), url, placeholder ? "*" : "", (int)(end - fixed), fixed);
}

struct reply dashboard_get(struct request *request)
{
    AUTO_TEXT struct text policy = {0};
    text_add(&policy, POLICY);

    /* With the database away the page still loads, to say so. */
    struct settings settings;
    if (request->db && settings_load(request->db, &settings, &request->err))
        add_tile_origin(&policy, settings.map_tile_url);

    const struct embedded_file *page = find_by_name("index.html");
    struct reply reply = reply_bytes(MHD_HTTP_OK, "text/html; charset=utf-8", page->data, page->size);
    return reply_with_header(reply, "Content-Security-Policy", text_string(&policy));
}

static struct reply reply_cacheable(const struct request *request, const struct embedded_file *file,
                                    const char *media_type)
{
    static const unsigned char no_key[crypto_shorthash_KEYBYTES];
    unsigned char hash[crypto_shorthash_BYTES];
    char digits[2 * sizeof hash + 1];
    crypto_shorthash(hash, (const unsigned char *)file->data, file->size, no_key);
    AUTO_TEXT struct text tag = {0};
    text_printf(&tag, "\"%s\"", sodium_bin2hex(digits, sizeof digits, hash, sizeof hash));

    const char *held = request_header(request, MHD_HTTP_HEADER_IF_NONE_MATCH);
    bool is_fresh = held && strstr(held, tag.data);
    struct reply reply =
        reply_bytes(is_fresh ? MHD_HTTP_NOT_MODIFIED : MHD_HTTP_OK, media_type, file->data, is_fresh ? 0 : file->size);
    reply_with_header(reply, MHD_HTTP_HEADER_CACHE_CONTROL, "no-cache");
    return reply_with_header(reply, MHD_HTTP_HEADER_ETAG, tag.data);
}

struct reply asset_get(struct request *request)
{
    const struct embedded_file *file = find_by_name(request->id);
    for (size_t i = 0; file && i < COUNT_OF(kinds); i++) {
        if (strcmp(strrchr(file->path, '.'), kinds[i].ending) == 0)
            return reply_cacheable(request, file, kinds[i].media_type);
    }
    return reply_unknown(request, "file");
}
