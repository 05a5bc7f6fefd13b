// Linked with the collector's workloads and the library's objects, so that `sweep` can set what no option reaches.
#include "collector/trains/tuning.h"

#include <stdlib.h>

static long setting(const char *name, long usual) {
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : usual;
}

__attribute__((constructor)) static void apply_settings(void) {
    tuning.nursery = setting("TUNING_NURSERY", tuning.nursery);
    tuning.tenuring = (int)setting("TUNING_TENURING", tuning.tenuring);
    tuning.trains_per_lap = (unsigned)setting("TUNING_TRAINS_PER_LAP", tuning.trains_per_lap);
    tuning.lap_rate = (unsigned)setting("TUNING_LAP_RATE", tuning.lap_rate);
}
