#include "command/launch.h"

#include "command/fail.h"
#include "command/library.h"
#include "inspect/executable.h"
#include "platform/arch/cpu.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char preload_name[] = "libgleaner-preload.so";

// Puts the entry first in a list that the loader reads, and keeps what the user had there.
static void prepend(const char *variable, const char *entry) {
    const char *old = getenv(variable);
    size_t length = strlen(entry);
    if (old && strncmp(old, entry, length) == 0 && (old[length] == '\0' || old[length] == ':'))
        return;
    char *list = old && old[0] ? format_text("%s:%s", entry, old) : format_text("%s", entry);
    set_variable(variable, list);
    free(list);
}

static enum obstacle report_obstacle(char **program, const char *library) {
    static const char *const reasons[] = {
        [OBSTACLE_STATIC] = "is statically linked", [OBSTACLE_SET_UID] = "is set-uid",
        [OBSTACLE_SET_GID] = "is set-gid",          [OBSTACLE_CAPABILITIES] = "has file capabilities",
        [OBSTACLE_32_BIT] = "is a 32-bit program",  [OBSTACLE_OTHER_MACHINE] = ("is not an " ARCH_NAME " program"),
        [OBSTACLE_MUSL] = "uses musl, not glibc",
    };
    if (!program[0])
        refuse("no program to run; see gleaner --help");
    if (cpu_kernel_page_bytes() != PAGE_BYTES) {
        complain("%s cannot apply to %s: " PAGE_SIZE_COMPLAINT, library, program[0], cpu_kernel_page_bytes() / 1024);
        return OBSTACLE_PAGE_SIZE;
    }
    char interpreter[PATH_MAX];
    enum obstacle obstacle = executable_obstacle(program[0], interpreter);
    if (obstacle != OBSTACLE_NONE && interpreter[0])
        complain("%s cannot apply to %s: its interpreter %s %s", library, program[0], interpreter, reasons[obstacle]);
    else if (obstacle != OBSTACLE_NONE)
        complain("%s cannot apply to %s: it %s", library, program[0], reasons[obstacle]);
    return obstacle;
}

// A static or privileged program ignores the loader's variables, and its children may still gain from them. A foreign
// loader would try to use the library, and complain or fail, and so would the library itself with the wrong page size.
static bool would_do_harm(enum obstacle obstacle) {
    return obstacle == OBSTACLE_32_BIT || obstacle == OBSTACLE_OTHER_MACHINE || obstacle == OBSTACLE_MUSL ||
           obstacle == OBSTACLE_PAGE_SIZE;
}

bool launch_use_preload(char **program) {
    enum obstacle obstacle = report_obstacle(program, "the preload");
    if (!would_do_harm(obstacle)) {
        char *folder = library_folder(preload_name, ".", ".libs");
        char *path = format_text("%s/%s", folder, preload_name);
        prepend("LD_PRELOAD", path);
        free(path);
        free(folder);
        // Before 2.76, GLib carves small objects out of slabs, in which one live object keeps all the lost ones.
        if (!getenv("G_SLICE"))
            set_variable("G_SLICE", "always-malloc");
        // So does Python, out of mappings, in which nothing can be reclaimed or traced to a line.
        if (!getenv("PYTHONMALLOC"))
            set_variable("PYTHONMALLOC", "malloc");
    }
    return obstacle == OBSTACLE_NONE;
}

bool launch_use_libgc(char **program) {
    enum obstacle obstacle = report_obstacle(program, "Gleaner's libgc");
    if (!would_do_harm(obstacle)) {
        char *folder = library_folder("libgc.so.1", "gleaner", "src/libgc/.libs");
        prepend("LD_LIBRARY_PATH", folder);
        free(folder);
    }
    return obstacle == OBSTACLE_NONE;
}

void launch_exec(char **program) {
    execvp(program[0], program);
    int status = errno == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_EXECUTE;
    complain("cannot run %s: %m", program[0]);
    _exit(status);
}
