/* What each command that takes server.conf starts with. */
#pragma once

#include "common/base/command.h"
#include "server/db/db.h"
#include "server/runtime/config.h"

/* Starts zeroed. */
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
