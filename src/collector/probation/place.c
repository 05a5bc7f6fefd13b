// Where probation's files go.
#include "collector/core.h"
#include "collector/probation/internal.h"
#include "collector/stats.h"
#include "platform/memory/scratch.h"
#include "platform/process/environment.h"

// After a failure, this much more is set aside, elsewhere or in memory, before that directory is tried again.
#define RETRY_AFTER (32 * MB)

static char temporary[PATH_MAX]; // a copy, as a program may overwrite its environment
static struct place {
    const char *directory;
    const char *failure; // of the last attempt to write there
    uint64_t retry_at;
} places[4];

void place_start(void) {
    struct place *next = places;
    if (core.options->probation_dir[0]) {
        next->directory = core.options->probation_dir;
        return;
    }
    const char *variable = environment_get("TMPDIR");
    if (variable && variable[0] == '/' && print_to(temporary, sizeof temporary, "%s", variable))
        next++->directory = temporary;
    next++->directory = "/var/tmp";
    next->directory = "/tmp";
}

static void publish(const char *directory, const char *no_disk) {
    stats.probation = directory ? "disk" : "memory";
    stats.probation_directory = directory;
    stats.probation_in_memory_because = no_disk;
}

const char *place_choose(size_t size) {
    const char *obstacle = scratch_obstacle(CHUNK_BYTES);
    for (struct place *place = obstacle ? NULL : places; place && place->directory; place++) {
        const char *here =
            probation.clock < place->retry_at ? place->failure : scratch_directory_obstacle(place->directory, size);
        if (!here) {
            probation.no_disk = NULL;
            if (!place->failure)
                publish(place->directory, NULL);
            return place->directory;
        }
        obstacle = obstacle ? obstacle : here;
    }
    publish(NULL, probation.no_disk = obstacle);
    return NULL;
}

void place_note_outcome(const char *directory, const char *failure) {
    for (struct place *place = places; place->directory; place++)
        if (place->directory == directory)
            *place = (struct place){directory, failure, failure ? probation.clock + RETRY_AFTER : 0};
    publish(failure ? NULL : directory, probation.no_disk = failure);
}
