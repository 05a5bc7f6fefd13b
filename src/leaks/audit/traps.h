// Learning that pages have been read, without the program being able to tell.
//
// Their contents are put in a file in memory, which is mapped privately in their place. The first access to such a
// page, by the program or by a system call, makes the kernel enter it in the page tables, and pagemap shows that. A
// read also brings in the neighbours, up to 64 KB as a rule. A write makes the page an ordinary one again. All of this
// needs the world stopped, and the pagemap open and readable.
#ifndef GLEANER_LEAKS_AUDIT_TRAPS_H
#define GLEANER_LEAKS_AUDIT_TRAPS_H

#include "platform/memory/pagemap.h"

// Zero to begin with. One serves any number of runs of pages.
struct trap_file {
    bool open;
    int fd;
    size_t size;
};

// If it fails, the pages are as they were.
bool traps_set(struct trap_file *file, uintptr_t begin, uintptr_t end);
void traps_close(struct trap_file *file);

// The first run in [begin, end) that has been read, and not written, since it was watched or last reset.
struct page_run traps_next_read(uintptr_t begin, uintptr_t end);
// For a run that traps_next_read gave.
void traps_reset(struct page_run run);

#endif
