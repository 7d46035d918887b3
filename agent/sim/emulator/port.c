#include "agent/sim/emulator/port.h"

#include <asm/termbits.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#define SLOW_S 2.0
#define BURST_S 0.008 /* a USB adapter hands over about this much at once */

enum {
    BITS_PER_BYTE = 10,
    CORRUPT_EVERY = 13,
    UNSENT_MAX_BYTES = 4096,
    REPLACEMENT_BAUD = 76800,
};

bool port_plug(struct emulated_port *port, struct error *err)
{
    if (port->master >= 0)
        return true;
    struct stat there;
    if (lstat(port->link, &there) == 0 && !S_ISLNK(there.st_mode))
        return error_set(err, "%s is in the way", port->link);
    unlink(port->link);

    /* Holding the far end open too keeps the line up while no agent has it. */
    port->master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    const char *name = port->master >= 0 && unlockpt(port->master) == 0 ? ptsname(port->master) : NULL;
    port->slave = name ? open(name, O_RDWR | O_NOCTTY | O_CLOEXEC) : -1;
    struct termios2 raw = {.c_cflag = B38400 | CS8 | CREAD | CLOCAL, .c_cc[VMIN] = 1};
    if (name && ioctl(port->slave, TCSETS2, &raw) == 0 && symlink(name, port->link) == 0)
        return true;
    error_set_errno(err, "cannot make a pseudo-terminal at %s", port->link);
    port_unplug(port);
    return false;
}

void port_unplug(struct emulated_port *port)
{
    if (port->master < 0)
        return;
    unlink(port->link);
    close(port->slave);
    close(port->master);
    port->master = port->slave = -1;
    text_free(&port->received);
    text_free(&port->unsent);
}

static int baud_of(const struct emulated_port *port)
{
    bool is_replaced = port->emulator == &m365_emulator && port->emulation->quirks[QUIRK_REPLACEMENT];
    return is_replaced ? REPLACEMENT_BAUD : port->emulator->baud;
}

static bool speeds_agree(const struct emulated_port *port)
{
    struct termios2 far;
    return !baud_of(port) || (ioctl(port->slave, TCGETS2, &far) == 0 && far.c_ospeed == (speed_t)baud_of(port));
}

static void add_noise(struct emulated_port *port)
{
    static const uint8_t starts[] = {0xDD, 0xA5, 0x02, 0x03, 0x55, 0xAA, 0x77};
    struct random *random = &port->emulation->random;
    for (int count = 1 + random_below(random, 6); count > 0; count--) {
        bool false_start = random_below(random, 2);
        put_big(&port->unsent, false_start ? starts[random_below(random, sizeof starts)] : random_below(random, 256),
                1);
    }
}

void port_send(struct emulated_port *port, const struct text *frame)
{
    struct emulation *emulation = port->emulation;
    const bool *quirks = emulation->quirks;
    if (quirks[QUIRK_SILENT] || port->unsent.length > UNSENT_MAX_BYTES)
        return;
    if (port->unsent.length == 0)
        port->sending_s = emulation->time_s + (quirks[QUIRK_SLOW] ? SLOW_S : 0);

    bool unreadable = quirks[QUIRK_GARBAGE] || !speeds_agree(port);
    if (unreadable || quirks[QUIRK_NOISE])
        add_noise(port);
    if (unreadable)
        return;
    text_add_bytes(&port->unsent, frame->data, frame->length);
    if (quirks[QUIRK_CORRUPT] && ++port->frames % CORRUPT_EVERY == 0) {
        size_t back = 1 + (size_t)random_below(&emulation->random, (int)frame->length);
        ((uint8_t *)port->unsent.data)[port->unsent.length - back] ^=
            (uint8_t)(1 << random_below(&emulation->random, 8));
    }
}

static void drop(struct text *bytes, size_t count)
{
    bytes->length -= count;
    memmove(bytes->data, bytes->data + count, bytes->length + 1);
}

static void transmit(struct emulated_port *port)
{
    struct emulation *emulation = port->emulation;
    double bytes_per_s = baud_of(port) ? (double)baud_of(port) / BITS_PER_BYTE : 1e6;
    double due = (emulation->time_s + BURST_S - port->sending_s) * bytes_per_s;
    if (port->unsent.length == 0 || due < 1)
        return;
    size_t count = (size_t)fmin(due, (double)port->unsent.length);
    if (emulation->quirks[QUIRK_SPLIT] && count > 8)
        count -= (size_t)random_below(&emulation->random, (int)count / 2);

    /* What nobody reads is lost, as on a wire. */
    if (write(port->master, port->unsent.data, count) < 0)
        ioctl(port->slave, TCFLSH, TCIFLUSH);
    port->sending_s += (double)count / bytes_per_s;
    drop(&port->unsent, count);
}

static void receive(struct emulated_port *port, struct text *received)
{
    uint8_t bytes[1024];
    ssize_t count = read(port->master, bytes, sizeof bytes);
    if (count <= 0)
        return;
    text_add_bytes(received, bytes, (size_t)count);
    bool is_busy = port->emulation->quirks[QUIRK_SLOW] && port->unsent.length > 0;
    if (!port->emulator->answer || !speeds_agree(port) || is_busy)
        return;
    text_add_bytes(&port->received, bytes, (size_t)count);
    size_t used;
    while (port->received.length &&
           (used = port->emulator->answer(port, (uint8_t *)port->received.data, port->received.length)))
        drop(&port->received, used);
}

void port_serve(struct emulated_port *port, struct text *received)
{
    if (port->master < 0)
        return;
    receive(port, received);
    if (port->emulator->broadcast && port->emulation->time_s - port->broadcast_s >= port->emulator->period_s) {
        port->broadcast_s = port->emulation->time_s;
        port->emulator->broadcast(port);
    }
    transmit(port);
}

void put_big(struct text *bytes, double value, int width)
{
    for (int shift = 8 * (width - 1); shift >= 0; shift -= 8)
        text_add_bytes(bytes, &(uint8_t){(uint8_t)((uint64_t)llround(value) >> shift)}, 1);
}

void put_little(struct text *bytes, double value, int width)
{
    for (int shift = 0; shift < 8 * width; shift += 8)
        text_add_bytes(bytes, &(uint8_t){(uint8_t)((uint64_t)llround(value) >> shift)}, 1);
}

unsigned sum_of(const void *bytes, size_t size)
{
    unsigned sum = 0;
    while (size > 0)
        sum += ((const uint8_t *)bytes)[--size];
    return sum;
}
