/* The commands of ampherd-server that take server.conf. */
#pragma once

#include "common/base/command.h"
#include "server/config.h"
#include "server/store/db.h"

int serve_command(struct invocation *call);
int init_command(struct invocation *call);
int rotate_key_command(struct invocation *call);
int renew_command(struct invocation *call);
int migrate_command(struct invocation *call);
int token_command(struct invocation *call);
int enroll_command(struct invocation *call);
int revoke_command(struct invocation *call);

/* What each of them starts with. It starts zeroed. */
struct setup {
    char config_path[PATH_SIZE];
    struct server_config config;
    struct db db;
    int migrations_applied;
};

#define CONFIG_FLAG(setup)                                                                                             \
    {                                                                                                                  \
        "config", "FILE", "server.conf", SETTING_PATH((setup).config_path), .required = true                           \
    }

#define AUTO_SETUP SCOPED(setup_close)
void setup_close(struct setup *setup);

/* Reads the config, connects, and brings the database up to date. */
MUST_CHECK bool setup_open(struct setup *setup, struct error *err);
