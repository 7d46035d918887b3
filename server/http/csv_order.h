/* The order in which each list's CSV columns were released. Programs read columns by position, so these stay first, and
 * a member that a list gains comes after them wherever it is in the JSON. A release appends its new members here:
 * tests/system/test_promises.py fails if a released header is not the start of today's. */
#pragma once

/* Members, with spaces between, for a `struct listing`'s name. Empty for a list that no release has had. */
const char *csv_released_order(const char *list_name);
