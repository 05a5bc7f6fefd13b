#include "status/client/find.h"

#include "base/bits.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

struct search {
    const struct inspected *process;
    struct found_beacon *best;
    size_t best_weight;
    const char *failure;
};

// A linker or a debugger maps Gleaner's library too, but does not run it.
static bool is_data_of_a_module(const struct inspected *process, const struct region *region) {
    if (!region->inode || !region->private_and_writable)
        return false;
    for (const struct region *earlier = region; earlier-- > process->regions && earlier->inode == region->inode;)
        if (earlier->executable)
            return true;
    return false;
}

// 0 if the face is known not to have started.
static size_t weight_of(const struct inspected *process, const struct found_beacon *found) {
    if (process->memory < 0)
        return found->face == FACE_PRELOAD ? 2 : 1;
    struct beacon beacon;
    size_t in_use;
    bool started = inspect_read(process, &beacon, (uintptr_t)found->address, sizeof beacon) && beacon.stats &&
                   inspect_read(process, &in_use, (uintptr_t)beacon.in_use, sizeof in_use);
    return started ? in_use + 1 : 0;
}

static void consider(struct search *search, const struct beacon *image, uintptr_t address) {
    if (image->version != BEACON_VERSION || image->stats_size != sizeof(struct stats) || image->signal < 1 ||
        image->signal >= NSIG) {
        search->failure = "it runs on another version of Gleaner";
        return;
    }
    struct found_beacon found = {(const struct beacon *)address, (enum face)image->face, image->signal};
    size_t weight = weight_of(search->process, &found);
    search->failure = "it has loaded Gleaner, but not started it yet";
    if (weight > search->best_weight) {
        *search->best = found;
        search->best_weight = weight;
    }
}

// The file is read where it can be, since reading the memory would make the process's untouched pages resident.
static void search_region(struct search *search, const struct region *region) {
    enum { PIECE_BYTES = 64 << 10 };
    static _Alignas(struct beacon) char piece[PIECE_BYTES + sizeof(struct beacon)];
    int file = inspect_open_file(search->process, region);
    for (size_t at = 0, size = region->end - region->begin; at < size; at += PIECE_BYTES) {
        size_t wanted = min_size(sizeof piece, size - at);
        ssize_t length = file >= 0 ? pread(file, piece, wanted, (off_t)(region->offset + at))
                                   : pread(search->process->memory, piece, wanted, (off_t)(region->begin + at));
        if (length < 0 && search->process->memory < 0 && !search->failure)
            search->failure = "one of its libraries has been replaced, and its memory cannot be read; ask as root";
        if (length <= 0)
            break;
        for (size_t i = 0; i < PIECE_BYTES && i + sizeof(struct beacon) <= (size_t)length; i += _Alignof(struct beacon))
            if (memcmp(piece + i, BEACON_MAGIC, sizeof BEACON_MAGIC) == 0)
                consider(search, (const struct beacon *)(piece + i), region->begin + at + i);
    }
    if (file >= 0)
        close(file);
}

const char *beacon_find(const struct inspected *process, struct found_beacon *found) {
    struct search search = {.process = process, .best = found};
    bool has_preload = false;
    for (const struct region *region = process->regions; region < process->regions + process->region_count; region++) {
        if (!is_data_of_a_module(process, region))
            continue;
        has_preload = has_preload || strstr(region->path, "/libgleaner-preload.so");
        search_region(&search, region);
    }
    if (search.best_weight)
        return NULL;
    if (search.failure)
        return search.failure;
    return has_preload ? "it runs on a version of Gleaner that has no status" : "it does not run on Gleaner";
}
