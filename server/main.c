#include "common/base/command.h"
#include "server/training/fit_command.h"

static const struct command commands[] = {
    {"fit", "LOG...", 1, 10000, "Fits a battery model to logs; needs no database", fit_command},
    {0},
};

int main(int argc, char **argv)
{
    return command_main("ampherd-server", "Stores a fleet's battery telemetry and serves it to operators.", commands,
                        argc, argv);
}
