/* Adding, testing and removing webhooks. */
#pragma once

#include "server/http/request.h"

struct reply webhooks_get(struct request *request);
struct reply webhooks_post(struct request *request);
struct reply webhook_remove(struct request *request);
struct reply webhook_tests_post(struct request *request);
