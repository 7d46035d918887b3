#include "agent/sim/emulator/line.h"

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

bool line_plug(struct line *line, struct error *err)
{
    if (line->master >= 0)
        return true;
    struct stat there;
    if (lstat(line->link, &there) == 0 && !S_ISLNK(there.st_mode))
        return error_set(err, "%s is in the way", line->link);
    unlink(line->link);

    /* Holding the far end open too keeps the line up while no agent has it. */
    line->master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    const char *name = line->master >= 0 && unlockpt(line->master) == 0 ? ptsname(line->master) : NULL;
    line->slave = name ? open(name, O_RDWR | O_NOCTTY | O_CLOEXEC) : -1;
    struct termios2 raw = {.c_cflag = B38400 | CS8 | CREAD | CLOCAL, .c_cc[VMIN] = 1};
    if (name && ioctl(line->slave, TCSETS2, &raw) == 0 && symlink(name, line->link) == 0)
        return true;
    error_set_errno(err, "cannot make a pseudo-terminal at %s", line->link);
    line_unplug(line);
    return false;
}

void line_unplug(struct line *line)
{
    if (line->master < 0)
        return;
    unlink(line->link);
    close(line->slave);
    close(line->master);
    line->master = line->slave = -1;
    text_free(&line->heard);
    text_free(&line->unsent);
}

static int baud_of(const struct line *line)
{
    bool is_replaced = line->emulator == &m365_emulator && line->emulation->quirks[QUIRK_REPLACEMENT];
    return is_replaced ? REPLACEMENT_BAUD : line->emulator->baud;
}

static bool speeds_agree(const struct line *line)
{
    struct termios2 far;
    return !baud_of(line) || (ioctl(line->slave, TCGETS2, &far) == 0 && far.c_ospeed == (speed_t)baud_of(line));
}

static void add_noise(struct line *line)
{
    static const uint8_t starts[] = {0xDD, 0xA5, 0x02, 0x03, 0x55, 0xAA, 0x77};
    struct random *random = &line->emulation->random;
    for (int count = 1 + random_below(random, 6); count > 0; count--) {
        bool false_start = random_below(random, 2);
        put_big(&line->unsent, false_start ? starts[random_below(random, sizeof starts)] : random_below(random, 256),
                1);
    }
}

void line_send(struct line *line, const struct text *frame)
{
    struct emulation *emulation = line->emulation;
    const bool *quirks = emulation->quirks;
    if (quirks[QUIRK_SILENT] || line->unsent.length > UNSENT_MAX_BYTES)
        return;
    if (line->unsent.length == 0)
        line->sending_s = emulation->time_s + (quirks[QUIRK_SLOW] ? SLOW_S : 0);

    bool unreadable = quirks[QUIRK_GARBAGE] || !speeds_agree(line);
    if (unreadable || quirks[QUIRK_NOISE])
        add_noise(line);
    if (unreadable)
        return;
    text_add_bytes(&line->unsent, frame->data, frame->length);
    if (quirks[QUIRK_CORRUPT] && ++line->frames % CORRUPT_EVERY == 0) {
        size_t back = 1 + (size_t)random_below(&emulation->random, (int)frame->length);
        ((uint8_t *)line->unsent.data)[line->unsent.length - back] ^=
            (uint8_t)(1 << random_below(&emulation->random, 8));
    }
}

static void drop(struct text *bytes, size_t count)
{
    bytes->length -= count;
    memmove(bytes->data, bytes->data + count, bytes->length + 1);
}

static void transmit(struct line *line)
{
    struct emulation *emulation = line->emulation;
    double bytes_per_s = baud_of(line) ? (double)baud_of(line) / BITS_PER_BYTE : 1e6;
    double due = (emulation->time_s + BURST_S - line->sending_s) * bytes_per_s;
    if (line->unsent.length == 0 || due < 1)
        return;
    size_t count = (size_t)fmin(due, (double)line->unsent.length);
    if (emulation->quirks[QUIRK_SPLIT] && count > 8)
        count -= (size_t)random_below(&emulation->random, (int)count / 2);

    /* What nobody reads is lost, as on a wire. */
    if (write(line->master, line->unsent.data, count) < 0)
        ioctl(line->slave, TCFLSH, TCIFLUSH);
    line->sending_s += (double)count / bytes_per_s;
    drop(&line->unsent, count);
}

static void hear(struct line *line, struct text *heard)
{
    uint8_t bytes[1024];
    ssize_t count = read(line->master, bytes, sizeof bytes);
    if (count <= 0)
        return;
    text_add_bytes(heard, bytes, (size_t)count);
    bool is_busy = line->emulation->quirks[QUIRK_SLOW] && line->unsent.length > 0;
    if (!line->emulator->answer || !speeds_agree(line) || is_busy)
        return;
    text_add_bytes(&line->heard, bytes, (size_t)count);
    size_t used;
    while (line->heard.length && (used = line->emulator->answer(line, (uint8_t *)line->heard.data, line->heard.length)))
        drop(&line->heard, used);
}

void line_serve(struct line *line, struct text *heard)
{
    if (line->master < 0)
        return;
    hear(line, heard);
    if (line->emulator->speak && line->emulation->time_s - line->spoke_s >= line->emulator->period_s) {
        line->spoke_s = line->emulation->time_s;
        line->emulator->speak(line);
    }
    transmit(line);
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
