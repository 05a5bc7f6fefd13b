#include "platform/process/environment.h"

#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

extern void *__libc_stack_end;

// libc sets `environ` in its constructor, and a .preinit_array function can allocate before that. The kernel's copy
// follows argc and the null-terminated argv, where the loader left __libc_stack_end pointing.
static char **current_environment(void) {
    if (environ)
        return environ;
    long *argc = __libc_stack_end;
    return (char **)(argc + 1) + *argc + 1;
}

// Not getenv: shells replace it with a look-up in tables that they have yet to build.
const char *environment_get(const char *name) {
    if (getauxval(AT_SECURE))
        return NULL;
    size_t length = strlen(name);
    for (char **entry = current_environment(); *entry; entry++)
        if (**entry == *name && strncmp(*entry, name, length) == 0 && (*entry)[length] == '=')
            return *entry + length + 1;
    return NULL;
}
