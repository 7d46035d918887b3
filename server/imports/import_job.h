/* Runs the uploaded imports, one at a time. One that was cut short starts again, and stores only what is missing. */
#pragma once

#include "server/db/db.h"
#include "server/runtime/server.h"

MUST_CHECK bool run_imports(struct server *server, struct db *db, struct error *err);
