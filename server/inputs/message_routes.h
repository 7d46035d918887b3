/* Taking an input's messages, and trying them. */
#pragma once

#include "server/http/request.h"
#include "server/inputs/format.h"

/* Traccar and flespi send a body again for any status but 2xx, and flespi sends nothing else meanwhile. So what is
 * wrong with a message is told in a 200, since it would be as wrong the next time. */
struct reply input_messages_post(struct request *request);

/* What that would do with a body. It changes nothing. */
struct reply input_previews_post(struct request *request);

enum {
    PREVIEW_MAX_BYTES = 256 << 10,
    PREVIEW_MAX_MESSAGES = 100,
};
