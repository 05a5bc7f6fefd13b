// How long each chunk's probation lasts, and when a chunk may next be set aside.
#include "base/meta.h"
#include "collector/probation/internal.h"

// With no disk, what is set aside still takes memory. Hidden structures are mostly made at start-up, so with a disk or
// without, a share of this size from what is lost first is never reused.
#define MOST_IN_MEMORY (64 * MB)
// The first rest of a chunk whose lost pages were in use. It doubles each time.
#define FIRST_REST (64 * MB)
enum { MOST_SETBACKS = 16 };

static size_t kept_for_good; // bytes

struct term *term_of(size_t chunk) {
    return (struct term *)meta_table(TABLE_PROBATION) + chunk;
}

void term_set_back(struct term *term) {
    term->rest_until = probation.clock + (FIRST_REST << term->setbacks);
    term->setbacks += term->setbacks < MOST_SETBACKS;
}

void term_forget_file(struct term *term) {
    meta_free(term->in_file, CHUNK_PAGES * sizeof *term->in_file);
    term->in_file = NULL;
    probation.live_runs -= term->live_runs;
    term->live_runs = 0;
}

size_t probation_memory_limit(void) {
    return schedule_room(min_size(probation.limit, MOST_IN_MEMORY));
}

// It goes by what is found lost first, not by what is set aside first: a chunk from start-up is seldom wholly lost.
void term_keep_if_early(size_t chunk) {
    struct term *term = term_of(chunk);
    const struct block *units = &heap.blocks[chunk * CHUNK_UNITS];
    size_t most = probation_memory_limit() / LIMIT_SHARE;
    bool has_part_of_a_giant = units[0].size > most || units[CHUNK_UNITS - 1].size > most;
    if (kept_for_good >= most || term->for_good || !term->lost_bytes || has_part_of_a_giant)
        return;
    term->for_good = true;
    // The rest of the chunk may be lost later, so it counts for something too.
    kept_for_good += max_size(term->lost_bytes, CHUNK_BYTES / 2);
}

void term_begin(size_t chunk, size_t gain) {
    struct term *term = term_of(chunk);
    term->began = probation.clock += gain;
    set_aside_review_labels(chunk);
    choose_count(chunk, &(struct census){0});
}
