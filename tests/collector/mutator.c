#include "mutator.h"

#include "heap/arena.h"

#include <check.h>
#include <unistd.h>

enum { MAX_DEPTH = 5, BIG_STRIDE = 2 * PAGE_BYTES };

void mutator_start(struct mutator *mutator, uint64_t seed, size_t part, size_t parts) {
    *mutator = (struct mutator){.dice = {seed}, .part = part, .parts = parts};
}

void mutator_write_by_kernel(struct mutator *mutator) {
    ck_assert_int_eq(pipe(mutator->pipe), 0);
}

static void store(struct mutator *mutator, char *place, struct node *node) {
    if (!mutator->pipe[1] || !dice_one_in(&mutator->dice, 4)) {
        place_set(place, node);
        return;
    }
    uintptr_t link = link_to(node);
    if (write(mutator->pipe[1], &link, sizeof link) != sizeof link ||
        read(mutator->pipe[0], place, sizeof link) != sizeof link)
        ck_abort_msg("the kernel could not write to the heap");
    CPU_HOLD(node);
    mutator->kernel_writes++;
}

// A reachable place: seldom a root, so that the graph grows deep.
static char *pick_place(struct mutator *mutator) {
    struct dice *dice = &mutator->dice;
    size_t roots = (SMALL_ROOTS + BIG_ROOT_LINKS) / mutator->parts;
    char *place = world_root(dice_below(dice, roots) * mutator->parts + mutator->part);
    const struct node *node = place_get(place);
    if (dice_one_in(dice, 8))
        node = mutator->permanents[dice_below(dice, MUTATOR_PERMANENTS)];
    for (int depth = 0; node && node->links && depth < MAX_DEPTH && !dice_one_in(dice, 12); depth++) {
        place = node_place(node, dice_below(dice, node->links));
        node = place_get(place);
    }
    return place;
}

// One that holds a node, if that can be found soon.
static char *pick_link(struct mutator *mutator) {
    char *place = pick_place(mutator);
    for (int tries = 0; tries < 8 && !place_get(place); tries++)
        place = pick_place(mutator);
    return place;
}

static struct node *make_any(struct mutator *mutator, enum node_kind kind, size_t big_one_in) {
    struct dice *dice = &mutator->dice;
    if (dice_one_in(dice, big_one_in))
        return node_make(kind, 10 + dice_below(dice, 16), BIG_STRIDE);
    if (dice_one_in(dice, big_one_in / 4 + 1))
        return node_make(kind, 2 + dice_below(dice, 3), 1024 << dice_below(dice, 3));
    return node_make(kind, 1 + dice_below(dice, 5), GRANULE << dice_below(dice, 2) * 2);
}

static void add(struct mutator *mutator) {
    static const enum node_kind kinds[] = {NODE_PLAIN, NODE_PLAIN, NODE_PLAIN, NODE_TRACED, NODE_POINTER_FREE};
    struct node *node = make_any(mutator, kinds[dice_below(&mutator->dice, COUNT_OF(kinds))], 256);
    node->unique = dice_one_in(&mutator->dice, 2);
    char *place = pick_place(mutator);
    // Usually what was there hangs from the new node, so that old objects are held only by young ones.
    if (node->links && !dice_one_in(&mutator->dice, 4))
        place_set(node_place(node, 0), place_get(place));
    store(mutator, place, node);
}

static void share(struct mutator *mutator, const char *from) {
    struct node *node = place_get(from);
    if (node && !node->unique)
        store(mutator, pick_place(mutator), node);
}

static void move(struct mutator *mutator) {
    char *from = pick_link(mutator);
    char *to = pick_place(mutator);
    struct node *node = place_get(from);
    place_set(from, NULL);
    store(mutator, to, node);
}

static void release(struct mutator *mutator, struct node *node) {
    struct object object = node_object(node);
    if (world.settings.frees_later && node->kind != NODE_PERMANENT)
        heap_quarantine(object.label, object.start);
    else if (!heap_free_quickly(node))
        heap_free(&object);
    mutator->frees++;
}

static void free_one(struct mutator *mutator) {
    char *place = pick_link(mutator);
    struct node *node = place_get(place);
    if (!node || !node->unique)
        return;
    place_set(place, node->links ? place_get(node_place(node, 0)) : NULL);
    release(mutator, node);
}

static bool resize_in_place(struct node *node, size_t links) {
    for (; node->links > links; __atomic_fetch_sub(&node->links, 1, __ATOMIC_SEQ_CST))
        place_set(node_place(node, node->links - 1), NULL);
    struct object object = node_object(node);
    if (!heap_resize(&object, node_bytes(links, node->stride)))
        return false;
    size_t size = node_object(node).size;
    memset(object.start + min_size(object.size, size), 0, size - min_size(object.size, size));
    __atomic_store_n(&node->links, links, __ATOMIC_SEQ_CST);
    return true;
}

static void resize(struct mutator *mutator) {
    char *place = pick_link(mutator);
    for (int tries = 0; tries < 4 && (!place_get(place) || place_get(place)->stride != BIG_STRIDE); tries++)
        place = pick_link(mutator);
    struct node *node = place_get(place);
    if (!node || !node->unique || !node->links)
        return;
    size_t links = node->stride == BIG_STRIDE ? 10 + dice_below(&mutator->dice, 16) : 1 + dice_below(&mutator->dice, 5);
    if (resize_in_place(node, links)) {
        mutator->resizes_in_place++;
        return;
    }
    struct node *copy = node_make(node->kind, links, node->stride);
    copy->unique = true;
    for (size_t i = 0; i < node->links; i++)
        place_set(node_place(copy, i), place_get(node_place(node, i)));
    place_set(place, copy);
    release(mutator, node);
}

static void replace_permanent(struct mutator *mutator) {
    struct node **node = &mutator->permanents[dice_below(&mutator->dice, MUTATOR_PERMANENTS)];
    if (*node && !dice_one_in(&mutator->dice, 8))
        return;
    if (*node) {
        // Its slot is a root from the moment that it is taken again, so it is left with no links.
        __atomic_store_n(&(*node)->links, 0, __ATOMIC_SEQ_CST);
        release(mutator, *node);
    }
    *node = make_any(mutator, NODE_PERMANENT, 2);
}

void mutate(struct mutator *mutator, size_t changes) {
    for (; changes; changes--) {
        size_t roll = dice_below(&mutator->dice, 100);
        if (roll < 55)
            add(mutator);
        else if (roll < 65)
            share(mutator, pick_link(mutator));
        else if (roll < 68)
            share(mutator, world_root(mutator->part)); // a popular node
        else if (roll < 86)
            move(mutator);
        else if (roll < 88)
            store(mutator, pick_link(mutator), NULL);
        else if (roll < 94)
            free_one(mutator);
        else if (roll < 99)
            resize(mutator);
        else
            replace_permanent(mutator);
    }
}
