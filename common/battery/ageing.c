#include "common/battery/ageing.h"

#include "common/battery/battery_type.h"

const struct field ageing_fields[] = {
    {FIELD(struct ageing, capacity), 0, 3},
    {FIELD(struct ageing, best_capacity), 0, 3},
    {FIELD(struct ageing, capacity_sigma), 0, 1},
    {FIELD(struct ageing, curve_v), -CELL_MAX_V, CELL_MAX_V},
    {FIELD(struct ageing, wear_v), -CELL_MAX_V, CELL_MAX_V},
    {0},
};
