// In a project that uses libtool, a test is a generated script, which runs sed and others before it becomes the real
// program. None of those is the project's. The script tells them so through their environment, by its process id.
#include "leaks/selection.h"

#include "base/print.h"
#include "findings/selection.h"
#include "leaks/delivery/contact.h"
#include "leaks/delivery/self.h"
#include "leaks/growth/standing.h"
#include "leaks/watch.h"
#include "platform/os.h"
#include "platform/process/environment.h"
#include "platform/sys.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define SCRIPT_VARIABLE "GLEANER_LIBTOOL_SCRIPT"

static bool is_libtool_script;

const char *watch_program_name(void) {
    return basename(self_invoked_as());
}

static bool was_made_by_libtool(const char *path) {
    char head[512];
    return os_read_text(path, head, sizeof head) && head[0] == '#' && strstr(head, "temporary wrapper script for");
}

bool watch_skips(const struct options *options) {
    char executable[PATH_MAX] = "";
    SYS_CALL(SYS_readlinkat, AT_FDCWD, "/proc/self/exe", executable, sizeof executable - 1);
    const char *script = environment_get(SCRIPT_VARIABLE);
    if (script && strtol(script, NULL, 10) != os_process_id())
        return true;
    is_libtool_script =
        strcmp(basename(executable), watch_program_name()) != 0 && was_made_by_libtool(self_invoked_as());
    return is_libtool_script || !selection_includes(options, self_invoked_as(), executable);
}

void selection_take_effect(void) {
    char own_id[16];
    print_to(own_id, sizeof own_id, "%d", os_process_id());
    const char *script = environment_get(SCRIPT_VARIABLE);
    if (is_libtool_script)
        setenv(SCRIPT_VARIABLE, own_id, true);
    else if (script && strcmp(script, own_id) == 0)
        unsetenv(SCRIPT_VARIABLE);
}

// The reporter must still hear of its children, which may become programs that are checked.
void watch_stand_aside(bool skipped) {
    selection_take_effect();
    contact_start();
    standing_start(skipped ? NOTICE_SKIPPED : NOTICE_OWN_MALLOC);
    pthread_atfork(NULL, NULL, standing_after_fork);
}
