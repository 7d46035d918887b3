/* VESC motor controllers:  02  length  payload...  CRC  03,  with 03 and a two-byte length above 255 bytes. The
 * payload starts with the command. */
#pragma once

#include "agent/devices/frames/frame.h"

enum vesc_command {
    VESC_FIRMWARE = 0,
    VESC_GET_VALUES = 4,
    VESC_SET_CURRENT = 6,
    VESC_SET_BRAKE_CURRENT = 7,
    VESC_PRINT = 21,
    VESC_GET_LEVERS = 32,       /* COMM_GET_DECODED_ADC */
    VESC_GET_SETUP_VALUES = 47, /* summed over all controllers, and with speed and distance */
    VESC_SET_LIMITS = 48,       /* COMM_SET_MCCONF_TEMP */
    VESC_GET_LIMITS = 91,
};

enum {
    VESC_BAUD = 115200,
    VESC_OLDEST_MAJOR = 3,
};

enum vesc_quantity {
    VESC_FET_C,
    VESC_MOTOR_C,
    VESC_MOTOR_A,
    VESC_CURRENT_A,
    VESC_DUTY,
    VESC_ERPM,
    VESC_PACK_V,
    VESC_USED_AH,
    VESC_CHARGED_AH,
    VESC_USED_WH,
    VESC_CHARGED_WH,
    VESC_TACHO,
    VESC_TACHO_ABSOLUTE, /* six steps for each electrical turn */
    VESC_SPEED_M_S,
    VESC_DISTANCE_M,
    VESC_ODOMETER_M,
    VESC_FAULT,
    VESC_POSITION_DEG,
    VESC_ID,
    VESC_QUANTITY_COUNT,
};

struct vesc_field {
    const char *name;
    int values_at, setup_at; /* in each kind of payload, or 0 */
    int width;               /* a single byte is unsigned */
    int decimals;
};

extern const struct vesc_field vesc_fields[VESC_QUANTITY_COUNT];

struct vesc_payload {
    int command;
    int size;
    const uint8_t *bytes; /* in the frame; the command is the first */
};

/* What the controller holds in memory, until it restarts. */
struct vesc_limits {
    float brake_scale, drive_scale;
    float min_erpm, max_erpm;
    float min_duty, max_duty;
    float min_w, max_w;
    float min_a, max_a; /* of the battery */
};

struct vesc_wheel {
    int motor_poles;
    float gear_ratio;
    float diameter_mm;
};

frame_measure vesc_measure;

struct frame vesc_request(enum vesc_command command);

/* A negative current brakes, and never reverses. */
struct frame vesc_current_request(float motor_a);

/* Asks for an acknowledgement, and for no write to the controller's flash. */
struct frame vesc_limits_request(const struct vesc_limits *limits);

struct vesc_payload vesc_payload_of(const struct frame *frame);

/* Firmware 2.x answers VESC_GET_VALUES in a layout of its own, which is recognised only by its size. */
bool vesc_is_firmware_2(const struct vesc_payload *payload);

/* Each is false for a payload that is too short or of another kind. A value that the firmware lacks is NAN. */
bool vesc_decode_firmware(const struct vesc_payload *payload, int *major, int *minor);
bool vesc_decode_values(const struct vesc_payload *payload, double values[VESC_QUANTITY_COUNT]);
bool vesc_decode_levers(const struct vesc_payload *payload, float *throttle, float *brake);
bool vesc_decode_limits(const struct vesc_payload *payload, struct vesc_limits *limits, struct vesc_wheel *wheel);

/* NULL for a code that has no name here. */
const char *vesc_fault_name(int code);
