// Where probation's files go.
#include "collector/core.h"
#include "collector/probation/internal.h"
#include "collector/stats.h"
#include "platform/environment.h"
#include "platform/scratch.h"

// After a failure, this much more is set aside in memory before the disk is tried again.
#define RETRY_AFTER (32 * MB)

static char temporary[PATH_MAX]; // a copy, as a program may overwrite its environment
static const char *directories[4];
static uint64_t retry_at;

void place_start(void) {
    const char **next = directories;
    if (core.options->probation_dir[0]) {
        *next = core.options->probation_dir;
        return;
    }
    const char *variable = environment_get("TMPDIR");
    if (variable && variable[0] == '/' && print_to(temporary, sizeof temporary, "%s", variable))
        *next++ = temporary;
    *next++ = "/var/tmp";
    *next = "/tmp";
}

static const char *settle_on(const char *directory, const char *no_disk) {
    probation.no_disk = no_disk;
    stats.probation = directory ? "disk" : "memory";
    stats.probation_directory = directory;
    stats.probation_in_memory_because = no_disk;
    return directory;
}

const char *place_choose(size_t size) {
    if (probation.clock < retry_at)
        return NULL;
    const char *obstacle = scratch_obstacle(CHUNK_BYTES);
    if (obstacle)
        return settle_on(NULL, obstacle);
    for (const char **directory = directories; *directory; directory++) {
        const char *here = scratch_directory_obstacle(*directory, size);
        if (!here)
            return settle_on(*directory, NULL);
        obstacle = obstacle ? obstacle : here;
    }
    return settle_on(NULL, obstacle);
}

void place_give_up(const char *reason) {
    settle_on(NULL, reason);
    retry_at = probation.clock + RETRY_AFTER;
}
