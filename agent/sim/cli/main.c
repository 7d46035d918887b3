#include "agent/sim/cli/fleet_command.h"
#include "agent/sim/emulator/emulate_command.h"
#include "agent/sim/experiments/commands.h"
#include "agent/sim/load/load_command.h"
#include "common/base/command.h"

static const struct command commands[] = {
    {"fleet", "AGENT_CONF...", 1, FLEET_MAX_VEHICLES, "Runs an agent on a simulated rental scooter for each config",
     fleet_command},
    {"load", "AGENT_CONF...", 1, LOAD_MAX_VEHICLES, "Sends a large fleet's reports, and checks that each is stored",
     load_command},
    {"drive", "", 0, 0, "Tests the muscle-like drive against open loop, a PI controller and the paper", drive_command},
    {"range", "RIDE...", 1, RANGE_RIDES_MAX, "Tests range and the safe speed on routes from logged rides",
     range_command},
    {"cycle", "", 0, 0, "Cycles a lead-acid battery to show the fnn-cmac gauge learning, beside coulomb counting",
     cycle_command},
    {"charge", "", 0, 0, "Tests the charger's regulators and sequences against the papers", charge_command},
    {"emulate", "", 0, 0, "Emulates a scooter's battery board, controller and receiver on pseudo-terminals",
     emulate_command},
    {0},
};

int main(int argc, char **argv)
{
    return command_main("ampherd-sim", "Simulates scooters and their packs.", commands, argc, argv);
}
