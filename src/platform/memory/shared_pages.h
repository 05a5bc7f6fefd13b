// Which pages of a shared mapping may hold this process's pointers, without reading its holes, which would fill them.
//
// mincore says which are in memory, but systemd's filter for services forbids it. The page tables then say which this
// process has used. A fork does not copy those, so the parent bequeaths to its child the ranges that it has used.
#ifndef GLEANER_PLATFORM_MEMORY_SHARED_PAGES_H
#define GLEANER_PLATFORM_MEMORY_SHARED_PAGES_H

#include "platform/memory/pagemap.h"

// These two are for use between pagemap_open and pagemap_close.
// The first run of such pages in [begin, end).
struct page_run shared_pages_next(uintptr_t begin, uintptr_t end);
// Whether that answer is better than "all of them".
bool shared_pages_are_known(void);

// Handlers for fork. No pause may be under way.
void shared_pages_before_fork(void);
void shared_pages_after_fork_in_child(void);

#endif
