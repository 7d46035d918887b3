#include "common/battery/cmac.h"

#include "common/battery/scalar.h"

#define COLDEST_C (-24.0f)
#define TEMP_LEVEL_C 7.5f
#define WORST_HEALTH 0.65f
#define HEALTH_LEVEL 0.1f

enum {
    HEALTH_LEVELS = CMAC_LAYERS * (CMAC_HEALTH_TILES - 1) + 1
};

struct cmac_address cmac_address_of(float temp_c, float health)
{
    int temp_level = (int)clamp((temp_c - COLDEST_C) / TEMP_LEVEL_C, 0, CMAC_TEMP_LEVELS - 1);
    int health_level = (int)clamp((health - WORST_HEALTH) / HEALTH_LEVEL, 0, HEALTH_LEVELS - 1);
    struct cmac_address address;
    for (int layer = 0; layer < CMAC_LAYERS; layer++) {
        address.temp[layer] = (temp_level + layer) / CMAC_LAYERS;
        address.health[layer] = (health_level + layer) / CMAC_LAYERS;
    }
    return address;
}

float cmac_level_temp_c(int level)
{
    return COLDEST_C + ((float)level + 0.5f) * TEMP_LEVEL_C;
}

static void add_tile(float *restrict weights, const float *restrict tile)
{
    for (int rule = 0; rule < FUZZY_RULES; rule++)
        weights[rule] += tile[rule];
}

void cmac_recall(const struct cmac_fitted *fitted, const struct cmac_learned *learned,
                 const struct cmac_address *address, float weights[FUZZY_RULES])
{
    for (int rule = 0; rule < FUZZY_RULES; rule++)
        weights[rule] = 0;
    for (int layer = 0; layer < CMAC_LAYERS; layer++) {
        add_tile(weights, fitted->tiles[layer][address->temp[layer]]);
        if (learned)
            add_tile(weights, learned->tiles[layer][address->temp[layer]][address->health[layer]]);
    }
}

void cmac_store(struct cmac_learned *learned, const struct cmac_address *address, const float recalled[FUZZY_RULES],
                const float updated[FUZZY_RULES], float bound)
{
    for (int rule = 0; rule < FUZZY_RULES; rule++) {
        float share = (updated[rule] - recalled[rule]) / CMAC_LAYERS;
        for (int layer = 0; share != 0 && layer < CMAC_LAYERS; layer++) {
            for (int health = 0; health <= address->health[layer]; health++) {
                float *weight = &learned->tiles[layer][address->temp[layer]][health][rule];
                *weight = clamp(*weight + share, -bound / CMAC_LAYERS, bound / CMAC_LAYERS);
            }
        }
    }
}
