// The writer's own side: it runs in a helper, beside the program.
//
// A file's offsets follow the heap's addresses, and a chunk goes back to the file that it was last written to while
// that is open. So when the gap between two runs is lost too, the kernel merges the three mappings. No page of a file
// is written twice, as a forked child may map it.
#include "collector/probation/write.h"

#include "platform/memory/memory.h"

// A file is deleted only once none of it is in use, so each takes a small share of probation, and no more than this.
#define BIGGEST_FILE (128 * MB)
enum { FILE_SHARE = 16 };

static void close_file(struct open_file *open) {
    if (open->serial)
        scratch_close(&open->file);
    open->serial = 0;
    files_refer(__atomic_exchange_n(&open->number, 0, __ATOMIC_ACQ_REL), -1);
}

static const char *create_in(struct writing *writing, struct open_file *open, const char *directory) {
    const char *failure = scratch_create(&open->file, directory);
    if (failure)
        return failure;
    uintptr_t anchor = 0;
    size_t room = 0;
    if (!(failure = scratch_check_room(&open->file, CHUNK_BYTES, &room)) &&
        !(failure = scratch_map_anchor(&open->file, &anchor)) && !(open->number = files_add(anchor))) {
        memory_unmap(anchor, PAGE_BYTES);
        failure = "no more mappings can be made";
    }
    if (failure) {
        scratch_close(&open->file);
        return failure;
    }
    open->serial = ++writing->serial;
    open->bytes = 0;
    RELAXED_STORE(writing->directory, directory);
    return NULL;
}

// Tries each directory in turn, from the one that last worked. Returns the first one's failure.
static const char *create(struct writing *writing, struct open_file *open) {
    const char *first_failure = NULL;
    close_file(open);
    for (size_t tried = 0; tried < writing->directory_count; tried++, writing->next_directory++) {
        writing->next_directory %= writing->directory_count;
        const char *failure = create_in(writing, open, writing->directories[writing->next_directory]);
        if (!failure)
            return NULL;
        first_failure = first_failure ? first_failure : failure;
    }
    return first_failure;
}

// What is kept for good has a file of its own, so that it keeps no other on the disk.
static const char *choose_file(struct writing *writing, const struct item *item, struct open_file **chosen) {
    for (*chosen = writing->open; item->may_append && *chosen < writing->open + OPEN_FILES; ++*chosen)
        if ((*chosen)->serial == item->serial && item->serial)
            return NULL;
    size_t most = min_size(RELAXED_LOAD(probation.limits[ON_DISK]) / FILE_SHARE, BIGGEST_FILE);
    *chosen = &writing->open[item->for_good ? 0 : 1 + writing->newest];
    size_t base = item->chunk * CHUNK_BYTES / writing->file_bytes * writing->file_bytes;
    if ((*chosen)->serial > item->serial && (*chosen)->base == base && (item->for_good || (*chosen)->bytes < most))
        return NULL;
    if (!item->for_good)
        *chosen = &writing->open[1 + (writing->newest = (writing->newest + 1) % (OPEN_FILES - 1))];
    (*chosen)->base = base;
    return create(writing, *chosen);
}

// The checksum is of the copy that is written, so a change that the program makes and undoes meanwhile is caught too.
// Pages of zeroes are left as holes.
static const char *write_run(struct writing *writing, struct open_file *open, struct item *item, struct run run) {
    uintptr_t start = chunk_page(item->chunk, run.first);
    if (!scratch_read_memory(writing->buffer, start, run_bytes(run)) || scratch_is_locked(start, run_bytes(run)))
        return pages_were_altered;
    struct page_set filled = {0};
    for (size_t at = 0; at < run_bytes(run); at += PAGE_BYTES) {
        uint64_t checksum = page_checksum(writing->buffer + at, start + at);
        item->checksum += checksum;
        if (checksum)
            page_set_add(&filled, at / PAGE_BYTES);
    }
    EACH_RUN(part, &filled) {
        size_t at = part.first * PAGE_BYTES;
        const char *failure =
            scratch_write(&open->file, writing->buffer + at, run_bytes(part), start + at - heap.base - open->base);
        __atomic_fetch_add(&writing->heartbeat, 1, __ATOMIC_RELAXED);
        if (failure)
            return failure;
    }
    return NULL;
}

// Other processes may be filling the same disk, so the room is checked afterwards too, and given back if it has gone.
static const char *write_pages(struct writing *writing, struct open_file *open, struct item *item) {
    struct scratch *file = &open->file;
    size_t room = 0, offset = item->chunk * CHUNK_BYTES - open->base;
    const char *failure = scratch_check_room(file, page_set_bytes(&item->present), &item->room);
    failure = failure ? failure : scratch_extend(file, offset + CHUNK_BYTES);
    if (failure)
        return failure;
    for (struct run run = {0}; !failure && page_set_next_run(&item->present, &run);)
        failure = write_run(writing, open, item, run);
    failure = failure ? failure : scratch_flush(file);
    failure = failure ? failure : scratch_check_room(file, 0, &room);
    for (struct run run = {0}; failure && page_set_next_run(&item->present, &run);)
        scratch_discard(file, offset + run.first * PAGE_BYTES, run_bytes(run));
    return failure;
}

// The gaps are unmapped now, while they are known to be ours.
static const char *stage(struct open_file *open, struct item *item) {
    uintptr_t staging = 0;
    const char *failure = scratch_map(&open->file, item->chunk * CHUNK_BYTES - open->base, CHUNK_BYTES, &staging);
    if (failure)
        return failure;
    struct page_set gaps = page_set_of_units(UINT64_MAX);
    page_set_remove(&gaps, &item->pages);
    EACH_RUN(gap, &gaps) {
        memory_unmap(staging + gap.first * PAGE_BYTES, run_bytes(gap));
    }
    if (!page_set_is_empty(&gaps))
        scratch_split_huge_page(
            chunk_page(item->chunk, lowest_bit(page_set_units(&item->pages)) * (size_t)PAGES_PER_UNIT));
    __atomic_store_n(&item->staging, staging, __ATOMIC_RELEASE);
    return NULL;
}

const char *write_item(struct writing *writing, struct item *item) {
    struct open_file *open;
    const char *failure = choose_file(writing, item, &open);
    if (failure)
        return failure;
    files_refer(open->number, 1);
    item->file = open->number;
    item->serial = open->serial;
    open->bytes += page_set_bytes(&item->pages);
    failure = write_pages(writing, open, item);
    failure = failure ? failure : stage(open, item);
    if (failure && failure != pages_were_altered) {
        write_close_files(writing);
        writing->next_directory++;
    }
    return failure;
}

void write_close_files(struct writing *writing) {
    for (struct open_file *open = writing->open; open < writing->open + OPEN_FILES; open++)
        close_file(open);
}

void write_forget_files(struct writing *writing) {
    for (struct open_file *open = writing->open; open < writing->open + OPEN_FILES; open++)
        open->serial = 0;
    write_close_files(writing);
}
