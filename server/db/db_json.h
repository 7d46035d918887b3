/* Rows whose columns are already what the API shows. */
#pragma once

#include "common/base/json.h"
#include "server/db/db.h"

/* A member for each of `columns`, a list that ends with NULL. With no `rows`, each is null. */
json_object *db_json(const db_rows *rows, int row, const char *const *columns);
