/* A filter on a boolean column. */
#pragma once

enum tristate {
    TRISTATE_FALSE,
    TRISTATE_TRUE,
    TRISTATE_EITHER,
};
