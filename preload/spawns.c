// libc begins these programs by a call of exec that cannot be wrapped, so the leak check hears of them from the parent.
#include "leaks/watch.h"
#include "platform/elf/symbols.h"

#include <spawn.h>

#define SPAWNER(name)                                                                                                  \
    __attribute__((visibility("default"))) int name(                                                                   \
        pid_t *child, const char *path, const posix_spawn_file_actions_t *actions,                                     \
        const posix_spawnattr_t *attributes, char *const arguments[], char *const variables[]) {                       \
        pid_t spare;                                                                                                   \
        child = child ? child : &spare;                                                                                \
        int error = NEXT(name)(child, path, actions, attributes, arguments, variables);                                \
        if (!error)                                                                                                    \
            watch_spawned(*child, path);                                                                               \
        return error;                                                                                                  \
    }

SPAWNER(posix_spawn)
SPAWNER(posix_spawnp)
