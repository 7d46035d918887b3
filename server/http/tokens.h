/* Bearer tokens for the REST API. Only their hashes are stored. */
#pragma once

#include "common/battery/battery_type.h"
#include "server/db/db.h"
#include "server/db/paging.h"

/* Each of the first three may do all that those before it may. */
enum role {
    ROLE_VIEWER,
    ROLE_OPERATOR,
    ROLE_ADMIN,
    ROLE_INGEST, /* may send samples, and do nothing else */
    ROLE_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const role_names[ROLE_COUNT + 1];

enum {
    TOKEN_SECRET_SIZE = 53,
    TOKEN_HASH_SIZE = 32,
    TOKEN_RELOAD_MS = 100, /* a server that is flooded with bad tokens looks for new ones only this often */
};

struct token {
    char name[ID_SIZE];
    enum role role;
    int64_t created_ms;
    char input_id[ID_SIZE]; /* if it is an input's secret, which can only post to that input */
};

struct token_hash {
    unsigned char bytes[TOKEN_HASH_SIZE];
};

struct token_hash token_hash_of(const char *secret);

/* Makes a secret, which cannot be had again. An empty name is filled in; one that is taken is DB_BAD_DATA.
 * It takes TOKEN_RELOAD_MS, so that the secret works on every server as soon as anyone has it. */
MUST_CHECK bool token_create(struct db *db, struct token *token, char secret[TOKEN_SECRET_SIZE], struct error *err);

/* Makes an input's secret, in place of any that it had. It is not among the listed tokens. The caller waits
 * TOKEN_RELOAD_MS once it has committed. */
MUST_CHECK bool token_set_for_input(struct db *db, const char *input_id, char secret[TOKEN_SECRET_SIZE],
                                    struct error *err);

MUST_CHECK bool token_find(struct db *db, const struct token_hash *hash, struct token *token, bool *found,
                           struct error *err);
MUST_CHECK bool token_delete(struct db *db, const char *name, bool *found, struct error *err);

/* In the order of their bytes. */
db_rows *token_hashes_list(struct db *db, struct error *err);
struct token_hash token_hash_from_row(const db_rows *rows, int row);

/* By name, for token_from_row. */
db_rows *tokens_list(struct db *db, const struct paging *paging, struct error *err);
void token_from_row(const db_rows *rows, int row, struct token *token);
