#include "agent/devices/frames/vesc_frame.h"

#include "common/base/language.h"

#include <math.h>
#include <string.h>

enum {
    SHORT_START = 2,
    LONG_START = 3,
    END = 3,
    TAIL_BYTES = 3,
    PAYLOAD_MAX_BYTES = 512,
    CRC_POLYNOMIAL = 0x1021,
    FIRMWARE_2_VALUES_BYTES = 56,
    LIMIT_COUNT = sizeof(struct vesc_limits) / sizeof(float),
};

const struct vesc_field vesc_fields[VESC_QUANTITY_COUNT] = {
    [VESC_FET_C] = {"temp_fet_c", 1, 1, 2, 1},
    [VESC_MOTOR_C] = {"temp_motor_c", 3, 3, 2, 1},
    [VESC_MOTOR_A] = {"motor_current_a", 5, 5, 4, 2},
    [VESC_CURRENT_A] = {"current_a", 9, 9, 4, 2},
    [VESC_DUTY] = {"duty", 21, 13, 2, 3},
    [VESC_ERPM] = {"erpm", 23, 15, 4, 0},
    [VESC_PACK_V] = {"pack_v", 27, 23, 2, 1},
    [VESC_USED_AH] = {"ah_used", 29, 27, 4, 4},
    [VESC_CHARGED_AH] = {"ah_charged", 33, 31, 4, 4},
    [VESC_USED_WH] = {"wh_used", 37, 35, 4, 4},
    [VESC_CHARGED_WH] = {"wh_charged", 41, 39, 4, 4},
    [VESC_TACHO] = {"tacho", 45, 0, 4, 0},
    [VESC_TACHO_ABSOLUTE] = {"tacho_abs", 49, 0, 4, 0},
    [VESC_SPEED_M_S] = {"speed_m_s", 0, 19, 4, 3},
    [VESC_DISTANCE_M] = {"distance_m", 0, 47, 4, 3},
    [VESC_ODOMETER_M] = {"odometer_m", 0, 62, 4, 0},
    [VESC_FAULT] = {"fault", 53, 55, 1, 0},
    [VESC_POSITION_DEG] = {"pid_pos_deg", 54, 51, 4, 6},
    [VESC_ID] = {"controller_id", 58, 56, 1, 0},
};

static uint16_t crc_of(const uint8_t *bytes, size_t size)
{
    uint32_t crc = 0;
    for (size_t i = 0; i < size; i++) {
        crc ^= (uint32_t)bytes[i] << 8;
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 0x8000 ? crc << 1 ^ CRC_POLYNOMIAL : crc << 1;
    }
    return (uint16_t)crc;
}

/* The start byte is also the size of the head. */
int vesc_measure(const uint8_t *bytes, size_t size)
{
    size_t head = bytes[0];
    if (head != SHORT_START && head != LONG_START)
        return FRAME_NONE;
    if (size < head)
        return FRAME_UNFINISHED;
    size_t length = big_endian(bytes + 1, (int)head - 1);
    if (length == 0 || length > PAYLOAD_MAX_BYTES)
        return FRAME_NONE;
    if (size < head + length + TAIL_BYTES)
        return FRAME_UNFINISHED;
    const uint8_t *tail = bytes + head + length;
    bool valid = tail[2] == END && big_endian(tail, 2) == crc_of(bytes + head, length);
    return valid ? (int)(head + length) + TAIL_BYTES : FRAME_NONE;
}

static struct frame begun(enum vesc_command command)
{
    return (struct frame){3, {SHORT_START, 0, (uint8_t)command}};
}

static struct frame sealed(struct frame frame)
{
    frame.bytes[1] = (uint8_t)(frame.size - 2);
    frame_add(&frame, crc_of(frame.bytes + 2, frame.bytes[1]), 2);
    frame_add(&frame, END, 1);
    return frame;
}

struct frame vesc_request(enum vesc_command command)
{
    return sealed(begun(command));
}

struct frame vesc_current_request(float motor_a)
{
    struct frame frame = begun(motor_a < 0 ? VESC_SET_BRAKE_CURRENT : VESC_SET_CURRENT);
    frame_add(&frame, isfinite(motor_a) ? (uint32_t)lroundf(fabsf(motor_a) * 1000) : 0, 4);
    return sealed(frame);
}

/* The firmware's "float32_auto" is IEEE 754 for every normal number. */
static float float_at(const uint8_t *bytes)
{
    uint32_t bits = big_endian(bytes, 4);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

struct frame vesc_limits_request(const struct vesc_limits *limits)
{
    struct frame frame = begun(VESC_SET_LIMITS);
    frame_add(&frame, false, 1); /* store in flash */
    frame_add(&frame, true, 1);  /* pass on to a second motor's controller */
    frame_add(&frame, true, 1);  /* acknowledge */
    frame_add(&frame, false, 1); /* share the power limits out */
    uint32_t bits[LIMIT_COUNT];
    memcpy(bits, limits, sizeof bits);
    for (int i = 0; i < LIMIT_COUNT; i++)
        frame_add(&frame, bits[i], 4);
    return sealed(frame);
}

struct vesc_payload vesc_payload_of(const struct frame *frame)
{
    int head = frame->bytes[0];
    return (struct vesc_payload){frame->bytes[head], (int)frame->size - head - TAIL_BYTES, frame->bytes + head};
}

bool vesc_is_firmware_2(const struct vesc_payload *payload)
{
    return payload->command == VESC_GET_VALUES && payload->size == FIRMWARE_2_VALUES_BYTES;
}

bool vesc_decode_firmware(const struct vesc_payload *payload, int *major, int *minor)
{
    if (payload->command != VESC_FIRMWARE || payload->size < 3)
        return false;
    *major = payload->bytes[1];
    *minor = payload->bytes[2];
    return true;
}

bool vesc_decode_values(const struct vesc_payload *payload, double values[VESC_QUANTITY_COUNT])
{
    bool is_setup = payload->command == VESC_GET_SETUP_VALUES;
    if ((!is_setup && payload->command != VESC_GET_VALUES) || vesc_is_firmware_2(payload))
        return false;
    for (int i = 0; i < VESC_QUANTITY_COUNT; i++) {
        const struct vesc_field *field = &vesc_fields[i];
        int at = is_setup ? field->setup_at : field->values_at;
        if (at == 0 || at + field->width > payload->size)
            values[i] = NAN;
        else if (field->width == 1)
            values[i] = payload->bytes[at];
        else
            values[i] = big_endian_signed(payload->bytes + at, field->width) / pow(10, field->decimals);
    }
    return !isnan(values[VESC_FAULT]); /* the last that every firmware sends */
}

/* Each of the two inputs comes as a level and then a voltage, in millionths. */
bool vesc_decode_levers(const struct vesc_payload *payload, float *throttle, float *brake)
{
    if (payload->command != VESC_GET_LEVERS || payload->size < 17)
        return false;
    *throttle = (float)big_endian_signed(payload->bytes + 1, 4) / 1e6f;
    *brake = (float)big_endian_signed(payload->bytes + 9, 4) / 1e6f;
    return true;
}

bool vesc_decode_limits(const struct vesc_payload *payload, struct vesc_limits *limits, struct vesc_wheel *wheel)
{
    int wheel_at = 1 + 4 * LIMIT_COUNT;
    if (payload->command != VESC_GET_LIMITS || payload->size < wheel_at + 9)
        return false;
    float values[LIMIT_COUNT];
    for (int i = 0; i < LIMIT_COUNT; i++)
        values[i] = float_at(payload->bytes + 1 + 4 * i);
    memcpy(limits, values, sizeof values);
    const uint8_t *bytes = payload->bytes + wheel_at;
    *wheel = (struct vesc_wheel){bytes[0], float_at(bytes + 1), 1000 * float_at(bytes + 5)};
    return true;
}

const char *vesc_fault_name(int code)
{
    static const char *const names[] = {
        "none", "over-voltage", "under-voltage", "gate driver", "over-current", "controller hot", "motor hot",
    };
    return code >= 0 && code < (int)COUNT_OF(names) ? names[code] : NULL;
}
