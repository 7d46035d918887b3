/* A serial port that sends and receives frames. It opens itself when needed, and again after it has been unplugged. */
#pragma once

#include "agent/devices/frames/frame.h"
#include "common/base/error.h"

struct serial_protocol {
    frame_measure *measure;
    int baud;       /* unless the config names another */
    int quiet_ms;   /* of silence needed before a request */
    int timeout_ms; /* for a whole reply */
    int tries;      /* 0 for a bus with another master: the port is then opened read-only */
};

struct serial {
    const struct serial_protocol *protocol;
    const char *path;
    int baud;
    int fd;
    size_t buffered;
    uint8_t buffer[2 * FRAME_MAX_BYTES];
};

/* Handles one valid frame, which may be unrelated to the request. Returns true once the reply is complete. */
typedef bool frame_handler(const struct frame *frame, void *context);

/* `path` must outlast it. A `baud` of 0 is the protocol's. */
struct serial serial_closed(const struct serial_protocol *protocol, const char *path, int baud);
void serial_close(struct serial *serial);

/* No error names the port: the caller does. */

MUST_CHECK bool serial_open(struct serial *serial, struct error *err);
MUST_CHECK bool serial_send(struct serial *serial, const struct frame *frame, struct error *err);
MUST_CHECK bool serial_listen(struct serial *serial, frame_handler *take, void *context, struct error *err);

/* Drops what is left of earlier replies, sends, listens, and tries again if need be. */
MUST_CHECK bool serial_request(struct serial *serial, const struct frame *request, frame_handler *take, void *context,
                               struct error *err);
