/* JSON items as rows of CSV. `shape` is an item that fixes the columns: one for each member, for each member of a
 * nested object, and for each bank: the array bank_v gives bank1_v, bank2_v and so on, as in a log. Any other array is
 * one cell, with spaces between. */
#pragma once

#include "common/base/json.h"

void csv_add_header(struct text *out, const json_object *shape);

/* A null, or what the item lacks, is an empty cell. */
void csv_add_row(struct text *out, const json_object *shape, const json_object *item);
