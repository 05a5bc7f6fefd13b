// Dirty pages by userfaultfd's asynchronous write protection (Linux 6.7). The kernel lifts the protection itself, for
// its own writes too, so no system call fails and no thread has to serve faults. A page that is not protected is dirty.
#ifndef GLEANER_PLATFORM_DIRTY_H
#define GLEANER_PLATFORM_DIRTY_H

#include "platform/memory/pagemap_scan.h"

#include <stdbool.h>
#include <stddef.h>

// Opens two descriptors and tries them on a page. Nothing is watched afterwards.
bool dirty_open(void);
void dirty_close(void);
// False once the program has closed either descriptor, or in the child of a fork.
bool dirty_is_open(void);

// Fails if the range is watched by a userfaultfd of the program's.
bool dirty_track(uintptr_t begin, uintptr_t end);
// Whether all of the range is watched, by us or by the program. It costs no walk over watched pages.
bool dirty_is_tracked(uintptr_t begin, uintptr_t end);
// For more than this the kernel flushes the whole TLB, after which a hypervisor that shadows page tables may check all
// of them: 8 ms for each gigabyte of heap.
enum { BRIEF_PROTECTION_BYTES = 128 << 10 };
bool dirty_protect(uintptr_t begin, uintptr_t end);
bool dirty_unprotect(uintptr_t begin, uintptr_t end);

// Lists runs of dirty pages from *cursor on, and moves it on. With `touched_only` it leaves out pages that were never
// touched, at some cost. Returns how many runs there are, or -1 if part of the range is not watched.
long dirty_find(uintptr_t *cursor, uintptr_t end, bool touched_only, struct scan_region *runs, size_t capacity);

// The other way to learn of writes: `handle` is called, with all signals blocked, for each access that page protection
// refuses. If it returns false, the fault goes to the handler that was there before.
bool dirty_catch_faults(bool (*handle)(uintptr_t address));

#endif
