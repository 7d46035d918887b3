#include "agent/devices/board.h"
#include "agent/devices/vesc.h"
#include "agent/installer/commands.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Probing runs the normal drivers with no decisions, so they send nothing that changes a device. */

enum {
    BOARD_POLLS = 3, /* enough for a Daly's sign to show, and for an M365's master to get round to the cells */
    REPLACEMENT_M365_BAUD = 76800,
};

static bool poll_once(struct device *device, struct observation *seen)
{
    struct error err;
    observation_clear(seen);
    return device->step(device, NULL, seen, &err);
}

static void release(struct device *device)
{
    device->close(device);
    free(device);
}

static void print_board(const struct board_config *config, const struct board *board, const struct observation *seen)
{
    const struct board_reading *reading = &board->last;
    printf("# %s: %.2f V, %.2f A, %d temperature sensors\n", board->device.name, reading->pack_v, reading->current_a,
           reading->temp_count);
    if (reading->cell_count > 0)
        printf("# battery.series must be %d\n", reading->cell_count);
    printf("[board]\nkind = %s\nport = %s\n", board_kind_names[config->kind], config->port);
    if (config->baud)
        printf("baud = %d\n", config->baud);
    if (conditions_cause(&seen->conditions, EVENT_CURRENT_SIGN_FAULT))
        printf("invert_current = true\n");
    else if (config->kind == BOARD_DALY && fabsf(reading->current_a) < 1)
        printf("# The current's sign shows only above 1 A; the agent says so if it needs invert_current = true.\n");
}

static bool find_board(const char *port, enum board_kind kind, int baud)
{
    struct board_config config = {.kind = kind, .baud = baud};
    STRING_COPY(config.port, port);
    struct board *board = board_open(&config, 0);
    struct observation seen;
    bool found = poll_once(&board->device, &seen);
    for (int poll = 1; found && poll < BOARD_POLLS; poll++)
        poll_once(&board->device, &seen);
    if (found)
        print_board(&config, board, &seen);
    release(&board->device);
    return found;
}

/* A controller that gives its firmware's version but no values is found, with a note. */
static bool find_controller(const char *port, int baud, bool *usable, struct error *err)
{
    struct vesc_config config = {.baud = baud};
    STRING_COPY(config.port, port);
    struct device *vesc = vesc_open(&config);
    struct observation seen;
    observation_clear(&seen);
    bool works = vesc->step(vesc, NULL, &seen, err), found = *vesc_firmware(vesc);
    *usable = found && strtol(vesc_firmware(vesc), NULL, 10) >= VESC_OLDEST_MAJOR;
    if (works)
        printf("# %s: firmware %s, %.1f V\n", vesc->name, vesc_firmware(vesc), seen.input.monitor.reading.voltage_v);
    else if (*usable)
        printf("# %s: %s\n", vesc->name, err->message);
    if (*usable)
        printf("[controller]\nport = %s\n", port);
    if (*usable && baud)
        printf("baud = %d\n", baud);
    release(vesc);
    return found;
}

static bool take_any(const struct frame *frame, void *context)
{
    (void)frame, (void)context;
    return true;
}

static bool detects_m365(const char *port, int baud)
{
    struct serial serial = serial_closed(&m365_driver.protocol, port, baud);
    struct error err;
    bool detected = serial_listen(&serial, take_any, NULL, &err);
    serial_close(&serial);
    return detected;
}

static bool find_m365(const char *port, int baud, struct error *err)
{
    return find_board(port, BOARD_M365, baud) ||
           error_set(err, "%s is an M365's bus, but the battery is not heard on it; try the battery's own cable", port);
}

/* Listening comes first, so that nothing is sent on a bus that has its own master. */
static bool find_device(const char *port, int baud, struct error *err)
{
    if (detects_m365(port, baud))
        return find_m365(port, baud, err);
    if (!baud && detects_m365(port, REPLACEMENT_M365_BAUD))
        return find_m365(port, REPLACEMENT_M365_BAUD, err);
    if (find_board(port, BOARD_JBD, baud))
        return true;
    bool usable;
    if (find_controller(port, baud, &usable, err))
        return usable || error_prefix(err, "VESC on %s", port);
    return find_board(port, BOARD_DALY, baud) ||
           error_set(err,
                     "nothing answers on %s; check the ground, try swapping RX and TX, and wake the board with a load",
                     port);
}

static bool check_port(const char *port, struct error *err)
{
    static const struct serial_protocol any = {.baud = VESC_BAUD, .tries = 1};
    struct serial serial = serial_closed(&any, port, 0);
    bool opened = serial_open(&serial, err);
    serial_close(&serial);
    return opened || error_prefix(err, "%s", port);
}

/* agent.conf takes a relative path from its own folder. Links are kept: /dev/serial/by-id is the stable name. */
static bool make_absolute(char port[PATH_SIZE], const char *given, struct error *err)
{
    char here[PATH_SIZE];
    if (*given == '/')
        return string_copy(port, PATH_SIZE, given) || error_set(err, "the path is too long");
    return (getcwd(here, sizeof here) || error_set_errno(err, "%s", given)) && path_join(port, here, given, err);
}

int probe_command(struct invocation *call)
{
    int baud = 0;
    const struct setting flags[] = {
        {"baud", "N", "try only this speed (default: each device's usual one)", SETTING_INTEGER(baud, 300, 4000000)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    char port[PATH_SIZE];
    struct error err;
    if (!make_absolute(port, call->words[0], &err) || !check_port(port, &err))
        return command_failed(call, &err);

    fprintf(stderr, "Looking for an M365, a JBD, a VESC and a Daly on %s...\n", port);
    return find_device(port, baud, &err) ? EXIT_DONE : command_failed(call, &err);
}
