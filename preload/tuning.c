// glibc's calls for tuning and inspecting its heap, answered for ours. Without one, the next allocator answers.
#include "shim.h"

#include "base/print.h"
#include "platform/compat.h"
#include "platform/elf/symbols.h"

#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <unistd.h>

static struct mallinfo2 as_glibc_counts(struct heap_usage usage) {
    size_t total = usage.used + usage.idle;
    return (struct mallinfo2){
        .arena = total, .uordblks = usage.allocated, .fordblks = total - usage.allocated, .keepcost = usage.idle};
}

static struct mallinfo2 measure(void) {
    return as_glibc_counts(heap_measure());
}

#pragma GCC visibility push(default)
// Every parameter describes glibc's own heap, so each is accepted as a hint.
int mallopt(int parameter, int value) {
    enum { MOST_FAST_BYTES = 160 };
    if (!shim_start())
        return NEXT(mallopt)(parameter, value);
    return parameter != M_MXFAST || (value >= 0 && value <= MOST_FAST_BYTES);
}

int malloc_trim(size_t pad) {
    return shim_start() ? heap_trim() : NEXT(malloc_trim)(pad);
}

struct mallinfo2 mallinfo2(void) {
    return shim_start() ? measure() : NEXT(mallinfo2)();
}

struct mallinfo mallinfo(void) {
    if (!shim_start())
        return ((struct mallinfo(*)(void))NEXT_ADDRESS("mallinfo"))();
    struct mallinfo2 info = measure();
    return (struct mallinfo){.arena = (int)info.arena,
                             .uordblks = (int)info.uordblks,
                             .fordblks = (int)info.fordblks,
                             .keepcost = (int)info.keepcost};
}

void malloc_stats(void) {
    if (!shim_start()) {
        NEXT(malloc_stats)();
        return;
    }
    struct mallinfo2 info = measure();
    struct printer out = {.fd = STDERR_FILENO};
    print(&out, "Total (incl. mmap):\nsystem bytes     = %10zu\nin use bytes     = %10zu\n", info.arena, info.uordblks);
    print_flush(&out);
}

int malloc_info(int options, FILE *stream) {
    if (!shim_start())
        return NEXT(malloc_info)(options, stream);
    if (options != 0)
        return EINVAL;
    struct heap_usage now = heap_measure();
    struct mallinfo2 info = as_glibc_counts(now);
    fprintf(stream,
            "<malloc version=\"1\">\n<total type=\"rest\" count=\"0\" size=\"%zu\"/>\n"
            "<system type=\"current\" size=\"%zu\"/>\n<system type=\"max\" size=\"%zu\"/>\n</malloc>\n",
            info.fordblks, info.arena, now.peak);
    return 0;
}

ALSO_NAMED(mallopt, __libc_mallopt, used);
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
ALSO_NAMED(mallinfo, __libc_mallinfo, used);
#pragma GCC visibility pop
