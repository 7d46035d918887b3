/* JSON items as rows of CSV. `shape` is an item that gives the columns: one for each member, for each member of a
 * nested object, and for each bank: the array bank_v gives bank1_v, bank2_v and so on, as in a log. Any other array is
 * one cell, with spaces between. */
#pragma once

#include "common/base/json.h"

struct csv_layout;

/* Takes over `shape`. The members that `first` names, with spaces between, come first and in that order. The others
 * follow in the shape's order. */
struct csv_layout *csv_layout_new(json_object *shape, const char *first);
void csv_layout_free(struct csv_layout *layout);

void csv_add_header(struct text *out, const struct csv_layout *layout);

/* A null, or what the item lacks, is an empty cell. */
void csv_add_row(struct text *out, const struct csv_layout *layout, const json_object *item);
