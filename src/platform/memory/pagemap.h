// Which pages hold data, and reading them without the risk of a fault. For one thread at a time, between pagemap_open
// and pagemap_close. Where the kernel will not say, every page may hold data.
#ifndef GLEANER_PLATFORM_PAGEMAP_H
#define GLEANER_PLATFORM_PAGEMAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// A run of pages. It is empty if begin == end.
struct page_run {
    uintptr_t begin, end;
    bool direct; // known to be present, so that reading it cannot fault unless a file behind it shrinks
};

void pagemap_open(void);
void pagemap_close(void);
// Whether the page tables can be read. If not, the answers below come from mincore.
bool pagemap_is_readable(void);
// Whether the last pagemap_open found no descriptor free. The answer outlasts pagemap_close.
bool pagemap_lacked_descriptor(void);

// The first run, of at most `most` pages, in private memory [begin, end) that the process may have written.
struct page_run pagemap_next_written(uintptr_t begin, uintptr_t end, size_t most);
// The start of that run, in a range that may be vast and span any mappings; `begin` if the kernel cannot search so.
uintptr_t pagemap_skip_unwritten(uintptr_t begin, uintptr_t end);
// Whether that answer is better than "all of them".
bool pagemap_written_is_known(void);
// The first run in [begin, end) that this process has read or written, and that has not been evicted since.
struct page_run pagemap_next_used(uintptr_t begin, uintptr_t end);
// The first run in [begin, end) that is in memory, whichever process put it there. Of a file that the process has no
// right to write, the kernel says that every page is.
struct page_run pagemap_next_resident(uintptr_t begin, uintptr_t end);
// What the page tables have for each of `count` pages, at most a huge page's worth. False if they cannot be read.
// One that the write barrier has protected may be absent or in swap, which cannot be told apart.
enum page_state { PAGE_ABSENT, PAGE_OF_FILE, PAGE_PRIVATE, PAGE_UNCERTAIN };
bool pagemap_states(uintptr_t begin, size_t count, uint8_t *states);
// How much of a huge page's worth is in memory; 0 if any of it is swapped out, or is mapped by another process too.
size_t pagemap_unshared_bytes(uintptr_t begin);
// How many of `count` pages are in the page tables; SIZE_MAX if those cannot be read. Any thread may ask at any time.
size_t pagemap_count_present(uintptr_t begin, size_t count);
// Whether anonymous memory that is not resident could still hold data.
bool pagemap_can_be_swapped(void);

// Copies from a readable mapping. Returns how many bytes came before the first page that would fault, or -1 if the
// kernel allows no such copy.
long pagemap_copy(void *to, uintptr_t from, size_t size);

#endif
