#include "common/base/command.h"

static const struct command commands[] = {
    {0},
};

int main(int argc, char **argv)
{
    return command_main("ampherd-agent", "Watches a vehicle's battery and reports to the fleet's server.", commands,
                        argc, argv);
}
