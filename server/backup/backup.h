/* `ampherd-server backup` and `restore`. A backup is a folder: the database as pg_dump writes it, the keys, the config,
 * and last of all a file that gives the format and so marks it as whole. */
#pragma once

#include "common/base/command.h"

int backup_command(struct invocation *call);
int restore_command(struct invocation *call);
