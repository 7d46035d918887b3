#include "server/runtime/setup.h"

#include "server/db/migrations.h"
#include <sodium.h>

void setup_close(struct setup *setup)
{
    db_close(&setup->db);
}

bool setup_open(struct setup *setup, struct error *err)
{
    if (sodium_init() < 0)
        return error_set(err, "no source of random numbers");
    if (!server_config_read(setup->config_path, &setup->config, err))
        return false;
    setup->db = (struct db){.url = setup->config.database_url, .purpose = "command"};
    return db_ready(&setup->db, err) && migrations_apply(&setup->db, &setup->migrations_applied, err);
}
