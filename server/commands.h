/* The commands of ampherd-server that take server.conf. */
#pragma once

#include "common/base/command.h"

int serve_command(struct invocation *call);
int init_command(struct invocation *call);
int rotate_key_command(struct invocation *call);
int renew_command(struct invocation *call);
int migrate_command(struct invocation *call);
int token_command(struct invocation *call);
int enroll_command(struct invocation *call);
int revoke_command(struct invocation *call);
