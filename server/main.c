#include "common/base/command.h"

static const struct command commands[] = {
    {0},
};

int main(int argc, char **argv)
{
    return command_main("ampherd-server", "Stores a fleet's battery telemetry and serves it to operators.", commands,
                        argc, argv);
}
