/* What every report says of the vehicle's model. The server reconciles its deliveries against this. */
#pragma once

#include <stdint.h>

/* How far the vehicle has come with its latest release. The numbers go on the wire and into the database. */
enum update_phase {
    UPDATE_RUNNING,    /* no trial is in progress */
    UPDATE_SHADOW,     /* being tried beside the old model */
    UPDATE_PROBATION,  /* running, with the old model beside it */
    UPDATE_REFUSED,    /* it did worse in shadow */
    UPDATE_GOING_BACK, /* it did worse on probation, and runs only until the vehicle parks */
    UPDATE_REVERTED,
    UPDATE_LOST,  /* its file is damaged: send it again */
    UPDATE_READY, /* has passed its time in shadow, and waits only for the vehicle to park */
    UPDATE_PHASE_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const update_phase_names[UPDATE_PHASE_COUNT + 1];

struct update_status {
    int64_t release; /* its counter; 0 before the first */
    enum update_phase phase;
    int key_generation; /* of the signing key that it trusts */
    float error_mv;     /* of the running model's forecast of a cell's voltage through a ride; or NAN */
};
