/* The command line of every program: `program command [--key=value | --key value | operand]...`. */
#pragma once

#include "common/base/setting.h"

enum exit_status {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,
    EXIT_MISUSED = 2,
};

struct invocation;

struct command {
    const char *name;
    const char *operands; /* for --help, such as "LOG..." */
    int min_operands, max_operands;
    const char *summary;
    int (*run)(struct invocation *call);
};

struct invocation {
    const char *program;
    const struct command *command;
    char **words; /* what follows the command's name; after command_parse, only the operands */
    int word_count;
    int status; /* what to return when command_parse gives false */
};

/* Runs the command that argv names, from a table that ends with an empty row. Returns the exit status. */
int command_main(const char *program, const char *about, const struct command *commands, int argc, char **argv);

/* Reads the flags into their variables. False means that it printed help or an error: return `call->status`. */
MUST_CHECK bool command_parse(struct invocation *call, const struct setting *flags);

/* Each prints the message and returns the exit status of its name. */
int command_failed(const struct invocation *call, const struct error *err);
int command_misused(const struct invocation *call, const char *format, ...) PRINTF_LIKE(2, 3);
