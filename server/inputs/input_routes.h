/* Defining inputs. */
#pragma once

#include "server/http/request.h"

struct reply inputs_get(struct request *request);
struct reply inputs_post(struct request *request);
struct reply input_get(struct request *request);
struct reply input_patch(struct request *request);
struct reply input_remove(struct request *request);
struct reply input_secret_post(struct request *request);
