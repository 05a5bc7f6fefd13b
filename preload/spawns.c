// The ways to start a process, but for fork, which has handlers. The collector's helpers make way for each.
//
// libc begins a spawned program by a call of exec that cannot be wrapped, so the leak check hears of it from the
// parent.
#include "shim.h"

#include "leaks/watch.h"
#include "platform/arch/divert.h"
#include "platform/elf/symbols.h"
#include "platform/helpers/helper.h"
#include "platform/proc/lines.h"
#include "platform/threads/tasks.h"

#include <errno.h>
#include <spawn.h>

// Stores a process's id, or for the pidfd_ forms a descriptor of it.
typedef int spawn_function(int *child, const char *path, const posix_spawn_file_actions_t *actions,
                           const posix_spawnattr_t *attributes, char *const arguments[], char *const variables[]);

static int same_id(int id) {
    return id;
}

static int id_behind(int pidfd) {
    char path[PROC_PATH_BYTES];
    return (int)lines_number(proc_path(path, "/proc/thread-self/fdinfo/", pidfd, ""), "Pid:");
}

// The pidfd_ forms came with glibc 2.39. With an older one, NEXT gives a function that returns -1.
#define SPAWNER(name, id_of)                                                                                           \
    __attribute__((visibility("default"))) spawn_function wrap_##name __asm__(#name);                                  \
    int wrap_##name(int *child, const char *path, const posix_spawn_file_actions_t *actions,                           \
                    const posix_spawnattr_t *attributes, char *const arguments[], char *const variables[]) {           \
        int spare = 0;                                                                                                 \
        child = child || (id_of) != same_id ? child : &spare;                                                          \
        helpers_make_way();                                                                                            \
        int error = ((spawn_function *)NEXT_ADDRESS(#name))(child, path, actions, attributes, arguments, variables);   \
        if (!error && child && shim.watching)                                                                          \
            watch_spawned(id_of(*child), path);                                                                        \
        return error < 0 ? ENOSYS : error;                                                                             \
    }

SPAWNER(posix_spawn, same_id)
SPAWNER(posix_spawnp, same_id)
SPAWNER(pidfd_spawn, id_behind)
SPAWNER(pidfd_spawnp, id_behind)

// vfork returns twice, so it must not gain a frame. The others start a process from inside libc.
#define STARTER(name)                                                                                                  \
    static void *choose_##name(void) {                                                                                 \
        helpers_make_way();                                                                                            \
        return NEXT_ADDRESS(#name);                                                                                    \
    }                                                                                                                  \
    DIVERT(name, choose_##name)

STARTER(vfork);
STARTER(system);
STARTER(popen);
