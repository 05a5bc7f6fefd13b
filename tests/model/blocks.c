// The steps that any program takes: it allocates, uses, resizes, frees and loses blocks.
#include "model.h"

#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { LEAK_FILL = 0xcc, MOST_LEAK_BYTES = 600 * KB, OWN_MAPPING_BYTES = 128 * KB };

// The extremes of the addresses that were handed out, in megabytes so that they keep nothing alive.
static size_t lowest_mb = SIZE_MAX, highest_mb;

static void *noted(void *address) {
    REQUIRE(address);
    // A race can only lose an extreme that a later block sets again.
    size_t mb = (uintptr_t)address / MB;
    if (mb < __atomic_load_n(&lowest_mb, __ATOMIC_RELAXED))
        __atomic_store_n(&lowest_mb, mb, __ATOMIC_RELAXED);
    if (mb > __atomic_load_n(&highest_mb, __ATOMIC_RELAXED))
        __atomic_store_n(&highest_mb, mb, __ATOMIC_RELAXED);
    return address;
}

size_t address_span(void) {
    return (highest_mb - lowest_mb) * MB;
}

static size_t draw_size(struct dice *dice) {
    static const size_t limits[] = {64, 600, 600, 5 * KB, 24 * KB, 72 * KB, 128 * KB, 128 * KB, 300 * KB};
    size_t limit = dice_one_in(dice, 200) ? MOST_BYTES : limits[dice_below(dice, COUNT(limits))];
    size_t size = 1 + dice_below(dice, limit);
    return size > PAGE && dice_one_in(dice, 4) ? size - size % PAGE : size;
}

// The pointer may be to any byte of the block, or just past it.
void hold(struct actor *actor, struct block *block) {
    size_t offset = dice_one_in(&actor->dice, 3) ? dice_below(&actor->dice, block->record.size + 1) : 0;
    *block->anchor = address_of(block) + offset;
}

static void adopt(struct block *block, char *address, size_t size) {
    *block->anchor = noted(address);
    block->record.disguised = ~(uintptr_t)address;
    block->record.size = size;
}

// Blocks are large or small by their size alone, and no kind wastes more than a quarter and a little.
void count_as_lost(const struct block *block) {
    size_t size = block->record.size;
    size_t usable = size + size / 4 + (size > 64 * KB ? 32 * KB : 16);
    __atomic_fetch_add(&program.lost, usable + chain_usable_bytes(&block->record.chain), __ATOMIC_SEQ_CST);
}

void forget(struct block *block) {
    *block->anchor = NULL;
    block->record = (struct record){0};
}

void allocate(struct actor *actor, struct block *block) {
    struct dice *dice = &actor->dice;
    size_t size = draw_size(dice);
    bool zeroed = dice_one_in(dice, 3);
    bool aligned = !zeroed && size >= PAGE && dice_one_in(dice, 2);
    adopt(block, zeroed ? calloc(1, size) : aligned ? memalign(PAGE, size) : malloc(size), size);
    REQUIRE(!aligned || (uintptr_t)address_of(block) % PAGE == 0);
    // Reading would touch the pages, and some are to be lost untouched.
    if (zeroed && !dice_one_in(dice, 4))
        check_block(block, "after calloc");
    if (size >= sizeof(void *) && dice_one_in(dice, 3))
        chain_make(actor, block);
    bool sparse = zeroed && dice_one_in(dice, 2);
    fill_pages(actor, block, (struct pages){0, sparse ? 1 : page_count(block)});
    hold(actor, block);
}

void inspect(struct actor *actor, struct block *block) {
    (void)actor;
    check_block(block, "when read");
}

void rewrite(struct actor *actor, struct block *block) {
    check_block(block, "before a write");
    size_t first = dice_below(&actor->dice, page_count(block));
    fill_pages(actor, block, (struct pages){first, 1 + dice_below(&actor->dice, page_count(block) - first)});
}

void resize(struct actor *actor, struct block *block) {
    struct record *record = &block->record;
    undo_alteration(block);
    size_t size = dice_one_in(&actor->dice, 2) ? draw_size(&actor->dice)
                                               : record->size / 2 + dice_below(&actor->dice, record->size);
    size = size < sizeof(void *) ? sizeof(void *) : size > MOST_BYTES ? MOST_BYTES : size;
    char *moved = noted(realloc(address_of(block), size));
    *block->anchor = moved;
    check_bytes(block, moved, size < record->size ? size : record->size, "after realloc");
    record->was_hidden &= moved == address_of(block);
    adopt(block, moved, size);
    chain_check(block, "after realloc");
    fill_pages(actor, block, (struct pages){0, page_count(block)});
    hold(actor, block);
}

// An alteration is left for the allocator to undo wherever glibc would, which gives a big block a mapping of its own.
void release(struct actor *actor, struct block *block) {
    if (block->record.size < OWN_MAPPING_BYTES)
        undo_alteration(block);
    check_block(block, "before free");
    if (!dice_one_in(&actor->dice, 4))
        chain_free(block);
    __atomic_fetch_add(&program.lost, chain_usable_bytes(&block->record.chain), __ATOMIC_SEQ_CST);
    free(address_of(block));
    forget(block);
}

void lose(struct actor *actor, struct block *block) {
    if (dice_one_in(&actor->dice, 2))
        check_block(block, "before it was lost");
    count_as_lost(block);
    forget(block);
}

// Loses a run of new blocks of one size. They overwrite whatever was wrongly reused.
void leak(struct actor *actor, struct block *block) {
    (void)block;
    size_t size = 32 + draw_size(&actor->dice);
    size_t total = dice_below(&actor->dice, size < KB ? MOST_LEAK_BYTES / 4 : MOST_LEAK_BYTES);
    size_t done = 0;
    do
        done += malloc_usable_size(memset(noted(malloc(size)), LEAK_FILL, size));
    while (done < total);
    __atomic_fetch_add(&program.lost, done, __ATOMIC_SEQ_CST);
}

void trim(struct actor *actor, struct block *block) {
    (void)actor, (void)block;
    malloc_trim(0);
}

void graft(struct actor *actor, struct block *block) {
    struct block *other = &actor->blocks[dice_below(&actor->dice, actor->count)];
    if (block->record.chain.length && other->record.chain.length && is_in_use(other))
        chains_swap(block, other);
}

// Swaps the block for the one that some thread left before.
void hand_over(struct actor *actor, struct block *block) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static struct record left;
    static char *volatile left_anchor;
    (void)actor;
    // After a fork the lock may belong to a thread that is gone.
    if (program.threads == 1)
        return;
    pthread_mutex_lock(&lock);
    struct record record = left;
    char *volatile anchor = left_anchor;
    left = block->record;
    left_anchor = *block->anchor;
    block->record = record;
    *block->anchor = anchor;
    pthread_mutex_unlock(&lock);
}
