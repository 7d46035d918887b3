#include "common/battery/method.h"

const char *const method_names[METHOD_COUNT + 1] = {"counting", "fuel-gauge", NULL};

const struct method *const methods[METHOD_COUNT] = {
    [METHOD_COUNTING] = &counting_method,
    [METHOD_FUEL_GAUGE] = &fuel_gauge_method,
};
