/* One parser for each format; docs/inputs.md has their layouts, and what each rests on.
 *
 * Each fills in a new message. It gives false if the message cannot be read at all, with an error that starts with the
 * member at fault. A sound message may hold no measurement. The map has been applied to a JSON message before. */
#pragma once

#include "server/inputs/key_map.h"
#include "server/inputs/line.h"

/* The one key that the map of an Omni input may have, since its unit is disputed. */
#define OMNI_SPEED_KEY "S6.speed"

MUST_CHECK bool traccar_parse(const json_object *root, struct message *message, struct error *err);
MUST_CHECK bool flespi_parse(const json_object *root, struct message *message, struct error *err);
MUST_CHECK bool okai_parse(const struct line *line, struct message *message, struct error *err);
MUST_CHECK bool omni_parse(const struct line *line, const struct key_map *map, struct message *message,
                           struct error *err);
