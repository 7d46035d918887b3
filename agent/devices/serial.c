#include "agent/devices/serial.h"

#include "common/base/clock.h"

#include <asm/termbits.h> /* unlike <termios.h>, it takes any speed, such as 76800 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <unistd.h>

struct serial serial_closed(const struct serial_protocol *protocol, const char *path, int baud)
{
    return (struct serial){.protocol = protocol, .path = path, .baud = baud ? baud : protocol->baud, .fd = -1};
}

void serial_close(struct serial *serial)
{
    if (serial->fd >= 0)
        close(serial->fd);
    serial->fd = -1;
    serial->buffered = 0;
}

static bool configure(const struct serial *serial, struct error *err)
{
    struct termios2 line;
    if (ioctl(serial->fd, TCGETS2, &line) != 0)
        return error_set(err, "it is not a serial port");
    if (flock(serial->fd, LOCK_EX | LOCK_NB) != 0)
        return error_set(err, "another program, such as a running agent, has the port");
    speed_t baud = (speed_t)serial->baud;
    line = (struct termios2){
        .c_cflag = BOTHER | CS8 | CREAD | CLOCAL, .c_cc[VMIN] = 1, .c_ispeed = baud, .c_ospeed = baud};
    if (ioctl(serial->fd, TCSETS2, &line) != 0)
        return error_set_errno(err, "cannot set %d baud", serial->baud);
    ioctl(serial->fd, TCFLSH, TCIFLUSH);
    return true;
}

bool serial_open(struct serial *serial, struct error *err)
{
    if (serial->fd >= 0)
        return true;
    int access = serial->protocol->tries > 0 ? O_RDWR : O_RDONLY;
    serial->fd = open(serial->path, access | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (serial->fd < 0)
        return errno == EACCES ? error_set(err, "no permission to open it; add this user to the group dialout")
                               : error_set_errno(err, "cannot open it");
    if (configure(serial, err))
        return true;
    serial_close(serial);
    return false;
}

/* Discards unsent bytes, so that a stale command cannot go out later. */
static bool close_with_error(struct serial *serial, const char *cause, struct error *err)
{
    ioctl(serial->fd, TCFLSH, TCOFLUSH);
    serial_close(serial);
    return error_set(err, "%s", cause);
}

bool serial_send(struct serial *serial, const struct frame *frame, struct error *err)
{
    if (!serial_open(serial, err))
        return false;
    ssize_t sent = write(serial->fd, frame->bytes, frame->size);
    if (sent == (ssize_t)frame->size)
        return true;
    return close_with_error(serial, sent < 0 && errno != EAGAIN ? "it was unplugged" : "it takes no bytes", err);
}

/* Appends to the buffer. Returns how many bytes came in time, or -1. */
static ssize_t receive(struct serial *serial, int64_t within_ms, struct error *err)
{
    if (poll(&(struct pollfd){.fd = serial->fd, .events = POLLIN}, 1, (int)within_ms) <= 0)
        return 0;
    ssize_t count = read(serial->fd, serial->buffer + serial->buffered, sizeof serial->buffer - serial->buffered);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return 0;
    if (count <= 0) {
        close_with_error(serial, "it was unplugged", err);
        return -1;
    }
    serial->buffered += (size_t)count;
    return count;
}

static bool next_frame(struct serial *serial, struct frame *frame)
{
    size_t used;
    bool found = frame_find(serial->protocol->measure, serial->buffer, serial->buffered, frame, &used);
    serial->buffered -= used;
    memmove(serial->buffer, serial->buffer + used, serial->buffered);
    return found;
}

bool serial_listen(struct serial *serial, frame_handler *take, void *context, struct error *err)
{
    if (!serial_open(serial, err))
        return false;
    int64_t due_ms = clock_monotonic_ms() + serial->protocol->timeout_ms;
    bool received_bytes = false, received_frames = false;
    for (;;) {
        struct frame frame;
        while (next_frame(serial, &frame)) {
            if (take(&frame, context))
                return true;
            received_frames = true;
        }
        int64_t left_ms = due_ms - clock_monotonic_ms();
        if (left_ms <= 0)
            break;
        ssize_t count = receive(serial, left_ms, err);
        if (count < 0)
            return false;
        received_bytes |= count > 0;
    }
    if (received_frames)
        return error_set(err, "its replies hold no readings; it may be asleep");
    if (received_bytes)
        return error_set(err, "it sends only noise at %d baud", serial->baud);
    return error_set(err, "it is silent");
}

static bool await_quiet(struct serial *serial, struct error *err)
{
    int64_t due_ms = clock_monotonic_ms() + serial->protocol->timeout_ms;
    ssize_t count;
    do {
        serial->buffered = 0;
        count = receive(serial, serial->protocol->quiet_ms, err);
    } while (count > 0 && clock_monotonic_ms() < due_ms);
    serial->buffered = 0;
    return count >= 0;
}

bool serial_request(struct serial *serial, const struct frame *request, frame_handler *take, void *context,
                    struct error *err)
{
    for (int try = 0; try < serial->protocol->tries; try++) {
        if (!serial_open(serial, err) || !await_quiet(serial, err) || !serial_send(serial, request, err))
            return false;
        if (serial_listen(serial, take, context, err))
            return true;
    }
    return false;
}
