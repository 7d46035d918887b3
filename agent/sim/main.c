#include "agent/sim/fleet_command.h"
#include "common/base/command.h"

static const struct command commands[] = {
    {"fleet", "AGENT_CONF...", 1, FLEET_MOST_VEHICLES, "Runs an agent on a simulated rental scooter for each config",
     fleet_command},
    {0},
};

int main(int argc, char **argv)
{
    return command_main("ampherd-sim", "Simulates scooters and their packs.", commands, argc, argv);
}
