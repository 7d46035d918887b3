#include "agent/installer/commands.h"
#include "agent/replay/convert.h"
#include "agent/replay/replay.h"
#include "agent/run/commands.h"

static const struct command commands[] = {
    {"run", "", 0, 0, "Protects the pack, estimates its state and reports to the server", run_command},
    {"status", "", 0, 0, "Shows the banks, estimates, faults, link and spool", status_command},
    {"reset", "", 0, 0, "Releases the running agent's over-current latch", reset_command},
    {"replay", "LOG", 1, 1, "Runs a log through the battery gauge and prints its estimates as CSV", replay_command},
    {"convert", "LOG", 1, 1, "Prints a cycler's or a vehicle's log as our own CSV", convert_command},
    {"probe", "PORT", 1, 1, "Finds the device on a serial port and prints its config lines", probe_command},
    {"decode", "jbd|daly|vesc|m365 HEX...", 2, 1 + DECODE_MAX_BYTES, "Shows one reply of a device as JSON",
     decode_command},
    {0},
};

int main(int argc, char **argv)
{
    return command_main("ampherd-agent", "Watches a vehicle's battery and reports to the fleet's server.", commands,
                        argc, argv);
}
