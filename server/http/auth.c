#include "server/http/auth.h"

#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/base/memory.h"
#include "common/base/rate_limit.h"
#include "server/runtime/metrics.h"

#include <netdb.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define BEARER "Bearer "
#define UNKNOWN "the token is not known, or was revoked"

/* An unknown token may be a new one, so the hashes are read again. Reloads that find nothing are rate-limited. The
 * count is for all addresses together: no token can be guessed, so all that matters is the cost. */
enum {
    MISS_BURST = 50,
    MAX_WAIT_S = 5, /* for another request's reading */
};

struct known_token {
    struct token_hash hash; /* first, for compare_hashes */
    bool has_worked;
};

static struct {
    pthread_mutex_t lock;
    struct known_token *tokens; /* by hash */
    size_t count;
} known = {.lock = PTHREAD_MUTEX_INITIALIZER};

/* The lock is held while the hashes are read, so that all who bring a new token at once share one reading. */
static struct {
    pthread_mutex_t lock;
    struct rate_limit misses;
} reading = {.lock = PTHREAD_MUTEX_INITIALIZER};

static int compare_hashes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct token_hash));
}

static struct known_token *find_locked(const struct token_hash *hash)
{
    return known.count ? bsearch(hash, known.tokens, known.count, sizeof *known.tokens, compare_hashes) : NULL;
}

static bool is_known(const struct token_hash *hash)
{
    pthread_mutex_lock(&known.lock);
    bool found = find_locked(hash) != NULL;
    pthread_mutex_unlock(&known.lock);
    return found;
}

static bool has_worked(const struct token_hash *hash)
{
    pthread_mutex_lock(&known.lock);
    const struct known_token *token = find_locked(hash);
    bool worked = token && token->has_worked;
    pthread_mutex_unlock(&known.lock);
    return worked;
}

static void note_verdict(const struct token_hash *hash, bool is_valid)
{
    pthread_mutex_lock(&known.lock);
    struct known_token *token = find_locked(hash);
    if (token && is_valid) {
        token->has_worked = true;
    } else if (token) {
        known.count--;
        memmove(token, token + 1, (size_t)(known.tokens + known.count - token) * sizeof *token);
    }
    pthread_mutex_unlock(&known.lock);
}

static bool read_hashes(struct pool *pool, struct error *err)
{
    struct db *db = pool_take(pool, BORROWER_PUBLIC, err);
    AUTO_ROWS db_rows *rows = db ? token_hashes_list(db, err) : NULL;
    pool_give(pool, db);
    if (!rows)
        return false;

    int count = db_row_count(rows);
    struct known_token *tokens = memory_new((size_t)count + 1, sizeof *tokens);
    pthread_mutex_lock(&known.lock);
    for (int row = 0; row < count; row++) {
        tokens[row].hash = token_hash_from_row(rows, row);
        const struct known_token *before = find_locked(&tokens[row].hash);
        tokens[row].has_worked = before && before->has_worked;
    }
    free(known.tokens);
    known.tokens = tokens;
    known.count = (size_t)count;
    pthread_mutex_unlock(&known.lock);
    return true;
}

bool auth_start(struct pool *pool, struct error *err)
{
    return read_hashes(pool, err);
}

void auth_stop(void)
{
    free(known.tokens);
    known.tokens = NULL;
    known.count = 0;
}

static struct reply reply_challenge(unsigned status, const char *detail)
{
    return reply_with_header(reply_problem(status, "%s", detail), MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer");
}

static struct reply reply_bad_token(void)
{
    metric_add(METRIC_HTTP_REFUSED_BAD_TOKEN, 1);
    return reply_challenge(MHD_HTTP_UNAUTHORIZED, UNKNOWN);
}

static struct reply reply_throttled(const struct request *request)
{
    static struct log_budget budget;
    char host[NI_MAXHOST] = "an unknown address";
    const union MHD_ConnectionInfo *peer =
        MHD_get_connection_info(request->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS);
    if (peer)
        getnameinfo(peer->client_addr, sizeof(struct sockaddr_in6), host, sizeof host, NULL, 0, NI_NUMERICHOST);
    log_limited(&budget, "too many bad tokens; the latest is from %s", host);
    metric_add(METRIC_HTTP_REFUSED_THROTTLED, 1);
    struct reply reply = reply_challenge(MHD_HTTP_TOO_MANY_REQUESTS, UNKNOWN ", and too many like it have been tried");
    return reply_with_header(reply, MHD_HTTP_HEADER_RETRY_AFTER, "1");
}

/* With the reading's lock held. */
static bool look_for_new_token(struct request *request, struct reply *refusal)
{
    if (is_known(&request->token_hash))
        return true;
    if (rate_limit_left_ms(&reading.misses, MISS_BURST * TOKEN_RELOAD_MS, clock_monotonic_ms()) <= 0) {
        *refusal = reply_throttled(request);
        return false;
    }
    bool was_read = read_hashes(request->server->pool, &request->err);
    if (is_known(&request->token_hash))
        return true;
    rate_limit_spend(&reading.misses, TOKEN_RELOAD_MS, clock_monotonic_ms());
    *refusal = was_read ? reply_bad_token() : reply_failed(request);
    return false;
}

static bool authenticate_unknown(struct request *request, struct reply *refusal)
{
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += MAX_WAIT_S;
    if (client_is_over_limit(request->client) || !client_work(request->client) ||
        pthread_mutex_timedlock(&reading.lock, &deadline) != 0) {
        *refusal = reply_busy();
        return false;
    }
    bool found = look_for_new_token(request, refusal);
    pthread_mutex_unlock(&reading.lock);
    return found;
}

/* NULL if there is none. */
static const char *bearer_token(const struct request *request)
{
    const char *header = request_header(request, MHD_HTTP_HEADER_AUTHORIZATION);
    if (!header || strncasecmp(header, BEARER, strlen(BEARER)) != 0)
        return NULL;
    return header + strlen(BEARER) + strspn(header + strlen(BEARER), " ");
}

/* For a sender that can be given only a URL, with a password or a query in it. */
static bool hash_secret_in_url(struct request *request)
{
    char *password = NULL;
    MHD_free(MHD_basic_auth_get_username_password(request->connection, &password));
    const char *secret = query_value(request, "secret") ? query_value(request, "secret") : password;
    bool is_given = secret != NULL;
    if (is_given)
        request->token_hash = token_hash_of(secret);
    MHD_free(password);
    return is_given;
}

bool authenticate(struct request *request, const struct route *route, struct reply *refusal)
{
    if (!route_takes_token(route))
        return true;
    const char *token = bearer_token(request);
    if (token) {
        request->token_hash = token_hash_of(token);
    } else if (!route->takes_input_secret || !hash_secret_in_url(request)) {
        *refusal = reply_challenge(MHD_HTTP_UNAUTHORIZED, "send a token, as 'Authorization: Bearer TOKEN'");
        return false;
    }
    if (!is_known(&request->token_hash) && !authenticate_unknown(request, refusal))
        return false;
    memcpy(&request->borrower, request->token_hash.bytes, sizeof request->borrower);
    return true;
}

static bool role_may(enum role role, enum access access)
{
    if (role == ROLE_INGEST)
        return access == ACCESS_INGEST;
    return access == ACCESS_MONITOR || role >= (access == ACCESS_INGEST ? ROLE_OPERATOR : (enum role)access);
}

/* An input's secret opens only that input, and no other token may stand in a URL, which proxies log. */
static bool is_in_its_place(const struct request *request, const struct route *route, struct reply *refusal)
{
    const char *input_id = request->caller.input_id;
    if (*input_id ? route->takes_input_secret && strcmp(input_id, request->id) == 0 : bearer_token(request) != NULL)
        return true;
    *refusal = *input_id
                   ? reply_problem(MHD_HTTP_FORBIDDEN, "this secret can only post to /inputs/%s/messages", input_id)
                   : reply_problem(MHD_HTTP_FORBIDDEN, "only the input's own secret may be sent in the URL");
    return false;
}

bool authorise(struct request *request, const struct route *route, struct reply *refusal)
{
    bool is_monitor = route->access == ACCESS_MONITOR, is_valid;
    if (!request->db || !token_find(request->db, &request->token_hash, &request->caller, &is_valid, &request->err)) {
        /* Metrics matter most when the database, and with it the table of tokens, is away. */
        if (is_monitor && has_worked(&request->token_hash))
            return true;
        *refusal = reply_failed(request);
        return false;
    }
    if (!is_valid || role_may(request->caller.role, ACCESS_MONITOR))
        note_verdict(&request->token_hash, is_valid);
    if (is_valid && !is_in_its_place(request, route, refusal))
        return false;
    if (is_valid && role_may(request->caller.role, route->access))
        return true;
    *refusal = !is_valid ? reply_bad_token()
                         : reply_problem(MHD_HTTP_FORBIDDEN, "this needs the role %s, and the token has %s",
                                         role_names[is_monitor ? ACCESS_VIEWER : route->access],
                                         role_names[request->caller.role]);
    return false;
}
