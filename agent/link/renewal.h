/* The vehicle's side of common/wire/renewal_message.h. It sends its certificate at the start and then daily, by the
 * monotonic clock. A new one is kept only once the broker has accepted it; otherwise the vehicle goes back to the old
 * one. All the work is done on the uplink's thread. */
#pragma once

#include "common/battery/event.h"
#include "common/wire/mqtt.h"

struct renewal;

/* Changes the paths in `broker` to those of the latest renewal. A vehicle with no certificate never asks for one. */
struct renewal *renewal_open(const char *vehicle_id, struct mqtt_broker *broker, const char *state_directory);

/* A downlink's `receive`, and the uplink's `poll_hook`. */
void renewal_receive(void *context, const void *payload, size_t size);
void renewal_work(void *context, struct mqtt *mqtt);

/* For the control loop: whether there is an event to report. Never waits. */
bool renewal_take_event(struct renewal *renewal, struct event *event);

/* After the uplink has stopped. Takes NULL. */
void renewal_close(struct renewal *renewal);
