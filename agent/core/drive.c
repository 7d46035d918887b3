#include "agent/core/drive.h"

#include "common/battery/scalar.h"

#include <stddef.h>

#define LEVER_PLAY 0.03f
#define FASTEST_KMH 200.0f
#define CRUISE_FROM_KMH 5.0f
#define CAP_FALL_KMH_PER_S 1.5f
#define CAP_RISE_KMH_PER_S 4.0f
#define CAP_LEAD_KMH 1.0f /* a falling cap starts this far above the present speed */
#define LONGEST_STEP_S 0.5f
#define MIN_DUTY 0.2f
#define DUTY_MEMORY_S 0.2f

const char *const drive_law_names[DRIVE_LAW_COUNT + 1] = {"muscle", "open-loop", NULL};

void drive_init(struct drive *drive, const struct drive_config *config)
{
    *drive = (struct drive){.config = *config, .output.cap_kmh = config->top_kmh, .duty = 1};
}

static float lever(float position)
{
    return position > LEVER_PLAY ? fminf(position, 1) : 0;
}

/* The input with every value made finite and in range, except that an unknown speed stays NAN. */
static struct drive_input screened(const struct drive *drive, const struct drive_input *input)
{
    return (struct drive_input){
        .speed_kmh = fabsf(input->speed_kmh) < FASTEST_KMH ? fmaxf(input->speed_kmh, 0) : NAN,
        .throttle = lever(input->throttle),
        .brake = lever(input->brake),
        .cruise_button = input->cruise_button,
        .cap_kmh = fmaxf(fminf(input->cap_kmh, drive->config.top_kmh), 0),
        .discharge_max_a = fmaxf(input->discharge_max_a, 0),
        .regen_max_a = fmaxf(input->regen_max_a, 0),
        .duty = fmaxf(fminf(fabsf(input->duty), 1), MIN_DUTY),
    };
}

static float eased_cap_kmh(float cap_kmh, const struct drive_input *input, float dt_s)
{
    if (cap_kmh <= input->cap_kmh)
        return fminf(cap_kmh + CAP_RISE_KMH_PER_S * dt_s, input->cap_kmh);
    return fmaxf(fminf(cap_kmh - CAP_FALL_KMH_PER_S * dt_s, input->speed_kmh + CAP_LEAD_KMH), input->cap_kmh);
}

static void update_cruise(struct drive *drive, const struct drive_input *input)
{
    bool *cruising = &drive->output.cruising;
    if (input->cruise_button && !drive->button_was_down) {
        *cruising = !*cruising && input->speed_kmh >= CRUISE_FROM_KMH;
        drive->cruise_kmh = input->speed_kmh;
        drive->throttle_released = false;
    }
    drive->button_was_down = input->cruise_button;
    drive->throttle_released |= input->throttle == 0;

    /* Cruise must not outlive a fault or a stop, or the vehicle would set off again by itself. */
    bool taken_over = input->brake > 0 || (drive->throttle_released && input->throttle > 0);
    if (taken_over || input->discharge_max_a == 0 || !(input->speed_kmh >= CRUISE_FROM_KMH / 2))
        *cruising = false;
}

/* The law's target speed, and the currents that it may use to get there. */
struct setpoint {
    float kmh;
    float min_a, max_a;
};

static struct setpoint choose_setpoint(const struct drive *drive, const struct drive_input *input, float wanted_kmh)
{
    const struct drive_config *config = &drive->config;
    const struct drive_output *last = &drive->output;
    float drive_a = fminf(config->motor_max_a, input->discharge_max_a / drive->duty);
    float regen_a = fminf(config->brake_max_a, input->regen_max_a / drive->duty);

    /* Unless the rider asks for a speed, the rider sets the current and the law only guards the cap. */
    struct setpoint setpoint = {.kmh = last->cap_kmh};
    bool coasting = input->throttle == 0 || (input->speed_kmh > wanted_kmh && last->motor_a <= 0);
    if (input->brake > 0) {
        setpoint.max_a = -fminf(input->brake * config->brake_max_a, regen_a);
    } else if (isnan(input->speed_kmh)) {
        setpoint.max_a = 0;
    } else if (config->law == DRIVE_OPEN_LOOP && !last->cruising) {
        setpoint.max_a = fminf(input->throttle * config->motor_max_a, drive_a);
    } else if (last->cruising || !coasting) {
        setpoint.kmh = fminf(wanted_kmh, last->cap_kmh);
        setpoint.max_a = drive_a;
    }

    bool already_holding_back = last->motor_a < 0 && input->speed_kmh > last->cap_kmh - CAP_LEAD_KMH;
    bool may_hold_back = last->cruising || input->speed_kmh > last->cap_kmh || already_holding_back;
    setpoint.min_a = may_hold_back ? -regen_a : fminf(setpoint.max_a, 0);
    return setpoint;
}

static float motor_current_a(struct drive *drive, const struct setpoint *setpoint, float speed_kmh, float dt_s)
{
    float full_a = drive->config.motor_max_a;
    if (isnan(speed_kmh) || !(full_a > 0)) {
        drive->engaged = false;
        return fminf(setpoint->max_a, 0);
    }
    if (!drive->engaged || dt_s > LONGEST_STEP_S) {
        muscle_relax(&drive->muscle, speed_kmh);
        drive->engaged = true;
        dt_s = 0;
    }
    float force =
        muscle_step(&drive->muscle, setpoint->kmh, speed_kmh, setpoint->min_a / full_a, setpoint->max_a / full_a, dt_s);
    return clamp(force * full_a, setpoint->min_a, setpoint->max_a); /* against rounding */
}

const struct drive_output *drive_step(struct drive *drive, const struct drive_input *input, float dt_s)
{
    struct drive_input now = screened(drive, input);
    struct drive_output *output = &drive->output;
    dt_s = fmaxf(dt_s, 0);

    /* Duty rises with the very current that it limits, so letting it fall at once would make the two chatter. */
    drive->duty = fmaxf(now.duty, lagged(drive->duty, now.duty, dt_s, DUTY_MEMORY_S));
    output->cap_kmh = eased_cap_kmh(output->cap_kmh, &now, dt_s);
    update_cruise(drive, &now);

    float wanted_kmh = output->cruising ? drive->cruise_kmh : now.throttle * drive->config.top_kmh;
    struct setpoint setpoint = choose_setpoint(drive, &now, wanted_kmh);
    output->target_kmh = now.brake > 0 ? 0 : fminf(wanted_kmh, output->cap_kmh);
    output->motor_a = motor_current_a(drive, &setpoint, now.speed_kmh, dt_s);
    return output;
}
