// The command sets PYTHONMALLOC=malloc for a program and all its descendants, so that Python's small objects are
// blocks. A free-threaded Python knows no such allocator and would refuse to start, so there the variable is made
// empty, which Python reads as not set.
#include "platform/elf/symbols.h"

#include <string.h>
#include <unistd.h>

// Only those builds export this function.
static bool is_free_threaded_python(void) {
    for (const struct link_map *module = module_first(); module; module = module->l_next)
        if (module_symbol(module, "_Py_DecRefShared"))
            return true;
    return false;
}

__attribute__((constructor)) static void spare_free_threaded_python(void) {
    static char empty[] = "PYTHONMALLOC=";
    for (char **entry = environ; entry && *entry; entry++)
        if (strcmp(*entry, "PYTHONMALLOC=malloc") == 0 && is_free_threaded_python())
            *entry = empty;
}
