#include "server/commands.h"

#include "common/base/clock.h"
#include "common/wire/topics.h"
#include "server/db/locks.h"
#include "server/enrolment/enrolment.h"
#include "server/http/audit.h"
#include "server/http/tokens.h"
#include "server/keys/broker_setup.h"
#include "server/keys/signing_key.h"
#include "server/runtime/setup.h"

#include <sodium.h>
#include <stdio.h>

int migrate_command(struct invocation *call)
{
    AUTO_SETUP struct setup setup = {0};
    const struct setting flags[] = {CONFIG_FLAG(setup), {0}};
    if (!command_parse(call, flags))
        return call->status;
    struct error err;
    if (!setup_open(&setup, &err))
        return command_failed(call, &err);
    fprintf(stderr, "The database is up to date; migrations applied now: %d.\n", setup.migrations_applied);
    return EXIT_DONE;
}

int init_command(struct invocation *call)
{
    AUTO_SETUP struct setup setup = {0};
    int number = 1;
    const struct setting flags[] = {
        CONFIG_FLAG(setup),
        {"server-number", "N", "which of several servers this is, for its certificate (default 1)",
         SETTING_INTEGER(number, 1, SERVERS_MAX)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    struct error err;
    if (!setup_open(&setup, &err) || !broker_setup(&setup.db, &setup.config, number, &err) ||
        !signing_key_ensure(&setup.config, &err))
        return command_failed(call, &err);
    return EXIT_DONE;
}

int renew_command(struct invocation *call)
{
    AUTO_SETUP struct setup setup = {0};
    const struct setting flags[] = {CONFIG_FLAG(setup), {0}};
    if (!command_parse(call, flags))
        return call->status;
    int which = string_index(own_certificate_names, call->words[0]);
    if (which < 0)
        return command_misused(call, "name server, broker or authority, not '%s'; vehicles renew by themselves",
                               call->words[0]);
    struct error err;
    if (!setup_open(&setup, &err) ||
        !own_certificate_renew(&setup.db, &setup.config, (enum own_certificate)which, &err))
        return command_failed(call, &err);
    audit_command(&setup.db, "renew", own_certificate_names[which], "");
    return EXIT_DONE;
}

int rotate_key_command(struct invocation *call)
{
    AUTO_SETUP struct setup setup = {0};
    const struct setting flags[] = {CONFIG_FLAG(setup), {0}};
    if (!command_parse(call, flags))
        return call->status;
    struct error err;
    struct public_key next = {0};
    struct db *db = &setup.db;
    if (!setup_open(&setup, &err) || !db_begin(db, &err) ||
        !db_end(db, lock_for_transaction(db, "signing key", &err) && signing_key_rotate(&setup.config, &next, &err),
                &err))
        return command_failed(call, &err);
    audit_command(db, "rotate-key", "", "");
    fprintf(stderr,
            "Made signing key %d. Vehicles learn it as they report. Back up %s, and copy it to any server that "
            "does not share it.\n",
            next.generation, setup.config.signing_key_path);
    puts(public_key_format(&next).text);
    return EXIT_DONE;
}

static bool print_new_token(struct db *db, struct token *token, struct error *err)
{
    char secret[TOKEN_SECRET_SIZE];
    if (!token_create(db, token, secret, err))
        return false;
    char detail[ID_SIZE];
    snprintf(detail, sizeof detail, "{\"role\":\"%s\"}", role_names[token->role]);
    audit_command(db, "token", token->name, detail);
    fprintf(stderr, "Made the %s token '%s'. It cannot be shown again.\n", role_names[token->role], token->name);
    puts(secret);
    return true;
}

static bool print_tokens(struct db *db, struct error *err)
{
    AUTO_ROWS db_rows *rows = tokens_list(db, &(struct paging){.limit = INT32_MAX - 1}, err);
    for (int i = 0; rows && i < db_row_count(rows); i++) {
        struct token token;
        token_from_row(rows, i, &token);
        printf("%s\t%s\t%s\n", token.name, role_names[token.role], timestamp_format(token.created_ms).text);
    }
    return rows != NULL;
}

static bool revoke_token(struct db *db, const char *name, struct error *err)
{
    bool found;
    if (!token_delete(db, name, &found, err))
        return false;
    if (found)
        audit_command(db, "token --revoke", name, "");
    return found || error_set(err, "there is no token called %s", name);
}

int token_command(struct invocation *call)
{
    AUTO_SETUP struct setup setup = {0};
    struct token token = {.role = ROLE_VIEWER};
    char revoked[ID_SIZE] = "";
    bool list = false;
    const struct setting flags[] = {
        CONFIG_FLAG(setup),
        {"role", "ROLE", "what the new token may do (default viewer)", SETTING_CHOICE(token.role, role_names)},
        {"name", "NAME", "who or what it is for", SETTING_TEXT(token.name)},
        {"list", "", "list the tokens instead", SETTING_FLAG(list)},
        {"revoke", "NAME", "delete this token instead", SETTING_TEXT(revoked)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    struct error err;
    if (*token.name && !id_check("--name", token.name, &err))
        return command_misused(call, "%s", err.message);
    if (list + (*revoked != '\0') + (*token.name != '\0') > 1)
        return command_misused(call, "give only one of --name, --list and --revoke");

    bool done = setup_open(&setup, &err) && (list       ? print_tokens(&setup.db, &err)
                                             : *revoked ? revoke_token(&setup.db, revoked, &err)
                                                        : print_new_token(&setup.db, &token, &err));
    return done ? EXIT_DONE : command_failed(call, &err);
}

/* The bundle is saved before the commit, so that a folder that cannot be written enrols nothing. */
static bool enrol_into(struct setup *setup, const struct authority *authority, const char *id, const char *type_id,
                       const char *directory, struct error *err)
{
    AUTO_BUNDLE struct bundle bundle = {0};
    struct db *db = &setup->db;
    if (!db_begin(db, err) ||
        !db_end(db,
                enrol(db, &setup->config, authority, id, type_id, &bundle, err) && bundle_save(&bundle, directory, err),
                err))
        return false;
    audit_command(db, "enroll", id, "");
    fprintf(stderr, "Enrolled %s. Copy %s to the vehicle.\n", id, directory);
    return true;
}

int enroll_command(struct invocation *call)
{
    AUTO_SETUP struct setup setup = {0};
    char type_id[ID_SIZE] = "", out[PATH_SIZE] = "", under[PATH_SIZE] = "";
    const struct setting flags[] = {
        CONFIG_FLAG(setup),
        {"battery-type", "ID", "its battery type", SETTING_TEXT(type_id), .required = true},
        {"out", "DIR", "where to write one vehicle's agent.conf and keys", SETTING_PATH(out)},
        {"out-under", "DIR", "for several vehicles: write each one's into DIR/ID", SETTING_PATH(under)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    if (!*out == !*under || (*out && call->word_count > 1))
        return command_misused(call, "give --out DIR for one vehicle, or --out-under DIR for any number");
    struct error err;
    for (int i = 0; i < call->word_count; i++) {
        if (!id_check("the id", call->words[i], &err))
            return command_misused(call, "'%s': %s", call->words[i], err.message);
    }

    AUTO_AUTHORITY struct authority authority = {0};
    if (!setup_open(&setup, &err) || !authority_load(&authority, &setup.config, &err))
        return command_failed(call, &err);
    for (int i = 0; i < call->word_count; i++) {
        if ((*under && !path_join(out, under, call->words[i], &err)) ||
            !enrol_into(&setup, &authority, call->words[i], type_id, out, &err))
            return command_failed(call, &err);
    }
    return EXIT_DONE;
}

int revoke_command(struct invocation *call)
{
    AUTO_SETUP struct setup setup = {0};
    const struct setting flags[] = {CONFIG_FLAG(setup), {0}};
    if (!command_parse(call, flags))
        return call->status;
    const char *id = call->words[0];
    struct error err;
    if (!id_check("the id", id, &err))
        return command_misused(call, "'%s': %s", id, err.message);
    if (!setup_open(&setup, &err) || !revoke_vehicle(&setup.db, &setup.config, id, &err))
        return command_failed(call, &err);
    audit_command(&setup.db, "revoke", id, "");
    fprintf(stderr, "Revoked %s.%s\n", id,
            *setup.config.broker_directory ? "" : " With no broker.directory, the broker was not told.");
    return EXIT_DONE;
}
