/* API tokens, and who the caller is. */
#pragma once

#include "server/http/request.h"

struct reply me_get(struct request *request);
struct reply tokens_get(struct request *request);
struct reply tokens_post(struct request *request);
struct reply token_revoke(struct request *request);
