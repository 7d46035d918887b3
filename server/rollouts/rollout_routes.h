/* Starting, watching and steering rollouts. */
#pragma once

#include "server/http/request.h"

struct reply rollout_get(struct request *request);
struct reply rollouts_post(struct request *request);
struct reply rollout_pause_post(struct request *request);
struct reply rollout_resume_post(struct request *request);
struct reply rollout_abort_post(struct request *request);
struct reply rollout_rollback_post(struct request *request);
struct reply rollouts_get(struct request *request);
struct reply rollout_vehicles_get(struct request *request);
