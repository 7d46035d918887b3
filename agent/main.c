#include "agent/replay/replay.h"
#include "common/base/command.h"

static const struct command commands[] = {
    {"replay", "LOG", 1, 1, "Runs a log through the battery gauge and prints its estimates as CSV", replay_command},
    {0},
};

int main(int argc, char **argv)
{
    return command_main("ampherd-agent", "Watches a vehicle's battery and reports to the fleet's server.", commands,
                        argc, argv);
}
