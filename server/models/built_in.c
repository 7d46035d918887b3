#include "server/models/built_in.h"

#include <math.h>

const struct built_in_model built_in_models[CHEMISTRY_COUNT] = {
    [CHEMISTRY_NMC] = {"LG 18650HG2", 7, 6},
    [CHEMISTRY_NCA] = {"Panasonic 18650PF", 4, 7},
    [CHEMISTRY_LFP] = {NULL, 36, NAN},
    [CHEMISTRY_LEAD_ACID] = {"BBOXX 12 V 17 Ah", NAN, NAN},
};
