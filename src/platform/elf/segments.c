#include "platform/elf/segments.h"

#include <link.h>

struct walk {
    segment_visitor *visit;
    void (*work)(void *context);
    void *context;
};

static int visit_library(struct dl_phdr_info *library, size_t size, void *argument) {
    (void)size;
    const struct walk *walk = argument;
    uintptr_t sealed_begin = 0, sealed_end = 0;
    for (int i = 0; i < library->dlpi_phnum; i++) {
        if (library->dlpi_phdr[i].p_type == PT_GNU_RELRO) {
            sealed_begin = library->dlpi_addr + library->dlpi_phdr[i].p_vaddr;
            sealed_end = sealed_begin + library->dlpi_phdr[i].p_memsz;
        }
    }
    for (int i = 0; i < library->dlpi_phnum; i++) {
        const Elf64_Phdr *segment = &library->dlpi_phdr[i];
        uintptr_t begin = library->dlpi_addr + segment->p_vaddr, end = begin + segment->p_memsz;
        if (sealed_begin <= begin)
            begin = begin > sealed_end ? begin : sealed_end;
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_W) && begin < end)
            walk->visit(library->dlpi_name, begin, end, walk->context);
    }
    return 0;
}

void segments_each(segment_visitor *visit, void *context) {
    dl_iterate_phdr(visit_library, &(struct walk){.visit = visit, .context = context});
}

static int work_once(struct dl_phdr_info *library, size_t size, void *argument) {
    (void)library, (void)size;
    const struct walk *walk = argument;
    walk->work(walk->context);
    return 1;
}

void segments_hold(void (*work)(void *context), void *context) {
    dl_iterate_phdr(work_once, &(struct walk){.work = work, .context = context});
}
