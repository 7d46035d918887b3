/* Albus's cerebellar model: a memory that holds a fuzzy network's weights for each temperature and health. Layers of
 * coarse tiles, each shifted against the last, overlap, so what is stored at one place also serves those near it. */
#pragma once

#include "common/battery/fuzzy_network.h"

enum {
    CMAC_LAYERS = 3,
    CMAC_TEMP_TILES = 4,
    CMAC_HEALTH_TILES = 2,
    CMAC_TEMP_LEVELS = CMAC_LAYERS * (CMAC_TEMP_TILES - 1) + 1, /* that the layers together tell apart */
};

/* What `fit` gives. Logs do not say how healthy their cell was, so it is the same at every health. */
struct cmac_fitted {
    float tiles[CMAC_LAYERS][CMAC_TEMP_TILES][FUZZY_RULES];
};

/* What one pack has added to that. Starts zeroed. */
struct cmac_learned {
    float tiles[CMAC_LAYERS][CMAC_TEMP_TILES][CMAC_HEALTH_TILES][FUZZY_RULES];
};

/* One tile in each layer. */
struct cmac_address {
    int temp[CMAC_LAYERS];
    int health[CMAC_LAYERS];
};

/* `health` is 1 for a cell like the model's. */
struct cmac_address cmac_address_of(float temp_c, float health);

/* The temperature in the middle of a level. */
float cmac_level_temp_c(int level);

/* `learned` may be NULL. */
void cmac_recall(const struct cmac_fitted *fitted, const struct cmac_learned *learned,
                 const struct cmac_address *address, float weights[FUZZY_RULES]);

/* Trains the memory to give `updated` where it gave `recalled`. No weight strays more than `bound` from the fitted.
 * Tiles of worse health learn too, so that an ageing pack does not come to them untaught. */
void cmac_store(struct cmac_learned *learned, const struct cmac_address *address, const float recalled[FUZZY_RULES],
                const float updated[FUZZY_RULES], float bound);
