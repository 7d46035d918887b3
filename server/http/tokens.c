#include "server/http/tokens.h"

#include "common/base/clock.h"

#include <sodium.h>
#include <stdio.h>
#include <string.h>

#define SECRET_PREFIX "amp_"

enum {
    SECRET_RANDOM_BYTES = (TOKEN_SECRET_SIZE - sizeof SECRET_PREFIX) / 2
};

const char *const role_names[ROLE_COUNT + 1] = {"viewer", "operator", "admin", "ingest", NULL};

/* A secret is random and long, so a fast hash is enough. */
struct token_hash token_hash_of(const char *secret)
{
    struct token_hash hash;
    crypto_hash_sha256(hash.bytes, (const unsigned char *)secret, strlen(secret));
    return hash;
}

static struct token_hash make_secret(char secret[TOKEN_SECRET_SIZE])
{
    unsigned char random[SECRET_RANDOM_BYTES];
    char hex[2 * sizeof random + 1];
    randombytes_buf(random, sizeof random);
    snprintf(secret, TOKEN_SECRET_SIZE, SECRET_PREFIX "%s", sodium_bin2hex(hex, sizeof hex, random, sizeof random));
    return token_hash_of(secret);
}

bool token_create(struct db *db, struct token *token, char secret[TOKEN_SECRET_SIZE], struct error *err)
{
    if (!*token->name)
        snprintf(token->name, sizeof token->name, "%s-%08x", role_names[token->role], randombytes_random());

    struct token_hash hash = make_secret(secret);
    if (!db_run(db, err, "insert into tokens (name, role, hash) values ($1, $2, $3)", DB_TEXT(token->name),
                DB_TEXT(role_names[token->role]), DB_BYTES(hash.bytes, sizeof hash.bytes)))
        return db->failure == DB_BAD_DATA && error_set(err, "name: there is already a token called %s", token->name);
    clock_sleep_ms(TOKEN_RELOAD_MS);
    return true;
}

bool token_set_for_input(struct db *db, const char *input_id, char secret[TOKEN_SECRET_SIZE], struct error *err)
{
    struct token_hash hash = make_secret(secret);
    return db_run(db, err,
                  "insert into tokens (name, role, hash, input_id) values ('input-' || gen_random_uuid(), $1, $2, $3)"
                  " on conflict (input_id) do update set hash = $2, created_at = now()",
                  DB_TEXT(role_names[ROLE_INGEST]), DB_BYTES(hash.bytes, sizeof hash.bytes), DB_TEXT(input_id));
}

void token_from_row(const db_rows *rows, int row, struct token *token)
{
    STRING_COPY(token->name, db_text(rows, row, "name"));
    int role = string_index(role_names, db_text(rows, row, "role"));
    token->role = role < 0 ? ROLE_VIEWER : (enum role)role;
    token->created_ms = db_time(rows, row, "created_at");
    STRING_COPY(token->input_id, db_text(rows, row, "input_id"));
}

bool token_find(struct db *db, const struct token_hash *hash, struct token *token, bool *found, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "select name, role, created_at, input_id from tokens where hash = $1",
                                       DB_BYTES(hash->bytes, sizeof hash->bytes));
    *found = rows && db_row_count(rows) > 0;
    if (*found)
        token_from_row(rows, 0, token);
    return rows != NULL;
}

bool token_delete(struct db *db, const char *name, bool *found, struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(db, err, "delete from tokens where name = $1 returning name", DB_TEXT(name));
    *found = rows && db_row_count(rows) > 0;
    return rows != NULL;
}

db_rows *token_hashes_list(struct db *db, struct error *err)
{
    return db_query(db, err, "select hash from tokens where length(hash) = $1 order by hash",
                    DB_INTEGER(TOKEN_HASH_SIZE));
}

struct token_hash token_hash_from_row(const db_rows *rows, int row)
{
    struct token_hash hash;
    size_t size;
    memcpy(hash.bytes, db_bytes(rows, row, "hash", &size), sizeof hash.bytes);
    return hash;
}

db_rows *tokens_list(struct db *db, const struct paging *paging, struct error *err)
{
    return db_query(db, err,
                    "select name, role, created_at, input_id, name as cursor from tokens"
                    " where input_id is null and ($2 is null or name > $2) order by name limit $1",
                    DB_PAGING(paging));
}
