// A file is deleted when its last mapping goes, and that can take the file system milliseconds. So that it does not
// happen in a pause, one page of a file that is being replaced is mapped a second time, and unmapped later.
#include "collector/probation/internal.h"
#include "platform/memory/memory.h"
#include "platform/memory/pagemap.h"
#include "platform/memory/scratch.h"

// Several batches' worth. When they are all taken, files are deleted in the pause after all.
enum { MOST_RETIRED = 8 * BATCH_CHUNKS };

// A worker may be emptying these at any time, or be killed doing so. Each is taken before it is unmapped, so none is
// ever unmapped twice.
static uintptr_t retired[MOST_RETIRED];

void retire_file(size_t chunk) {
    const struct aside *aside = set_aside_of(chunk);
    uintptr_t *place = retired;
    while (place < retired + MOST_RETIRED && RELAXED_LOAD(*place))
        place++;
    uint8_t states[CHUNK_PAGES];
    if (!aside_is_on_disk(aside) || place == retired + MOST_RETIRED ||
        !pagemap_states(chunk_address(chunk), CHUNK_PAGES, states))
        return;
    for (size_t page = aside->file.first; page < aside->file.end; page++) {
        if (page_set_has(&aside->pages, page) && states[page] <= PAGE_OF_FILE) {
            RELAXED_STORE(*place, scratch_map_again(chunk_page_start(chunk, page)));
            return;
        }
    }
}

void retire_finish(void) {
    for (uintptr_t *place = retired; place < retired + MOST_RETIRED; place++) {
        uintptr_t page = RELAXED_LOAD(*place) ? __atomic_exchange_n(place, 0, __ATOMIC_SEQ_CST) : 0;
        if (page)
            memory_unmap(page, PAGE_BYTES);
    }
}
