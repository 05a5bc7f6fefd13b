#include "platform/arch/cpu.h"

#include <sys/auxv.h>

uintptr_t cpu_kernel_page_bytes(void) {
    return getauxval(AT_PAGESZ);
}
