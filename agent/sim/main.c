#include "common/base/command.h"

static const struct command commands[] = {
    {0},
};

int main(int argc, char **argv)
{
    return command_main("ampherd-sim", "Simulates scooters and their packs.", commands, argc, argv);
}
