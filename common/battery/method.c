#include "common/battery/method.h"

const char *const method_names[METHOD_COUNT + 1] = {"counting", "fuel-gauge", "ann", "ann-situated",
                                                    "fnn-cmac", "fused",      NULL};

const struct method *const methods[METHOD_COUNT] = {
    [METHOD_COUNTING] = &coulomb_counting_method,
    [METHOD_FUEL_GAUGE] = &fuel_gauge_method,
    [METHOD_ANN] = &ann_method,
    [METHOD_ANN_SITUATED] = &ann_situated_method,
    [METHOD_FNN_CMAC] = &fnn_cmac_method,
    [METHOD_FUSED] = &fused_method,
};
