// LeakSanitizer's calls. They do nothing outside the leaks mode, unless the program has a real sanitizer.
#include "shim.h"

#include "leaks/watch.h"
#include "platform/elf/symbols.h"

#include <unistd.h>

static bool has_sanitizer(void) {
    const struct link_map *module = shim_start() ? NULL : module_own();
    while (module && module != module_libc() && (module = module->l_next))
        if (module_symbol(module, "__lsan_disable"))
            return true;
    return false;
}

#pragma GCC visibility push(default)
// AddressSanitizer would end the program on finding this library ahead of it. It still gets every allocation.
const char *__asan_default_options(void) {
    return "verify_asan_link_order=0";
}

void __lsan_disable(void) {
    has_sanitizer() ? NEXT(__lsan_disable)() : watch_ignore_allocations(1);
}

void __lsan_enable(void) {
    has_sanitizer() ? NEXT(__lsan_enable)() : watch_ignore_allocations(-1);
}

void __lsan_ignore_object(const void *address) {
    has_sanitizer() ? NEXT(__lsan_ignore_object)(address) : watch_ignore(address);
}

// To Gleaner every mapping is a root already.
void __lsan_register_root_region(const void *begin, size_t size) {
    if (has_sanitizer())
        NEXT(__lsan_register_root_region)(begin, size);
}

void __lsan_unregister_root_region(const void *begin, size_t size) {
    if (has_sanitizer())
        NEXT(__lsan_unregister_root_region)(begin, size);
}

// It takes the place of the check at exit, and ends the process if a check at exit would change its status.
void __lsan_do_leak_check(void) {
    if (has_sanitizer())
        NEXT(__lsan_do_leak_check)();
    int status = shim.options.mode == MODE_LEAKS ? watch_exit(0) : 0;
    if (status)
        _exit(status);
}

int __lsan_do_recoverable_leak_check(void) {
    return has_sanitizer() ? NEXT(__lsan_do_recoverable_leak_check)() : watch_check_now();
}
#pragma GCC visibility pop
