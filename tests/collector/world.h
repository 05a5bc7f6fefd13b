// A face for tests. Its roots are listed, so what a collection keeps is exact, and it checks every condemned set
// against a full mark of its own, which shares no code with the marker.
#ifndef GLEANER_TESTS_WORLD_H
#define GLEANER_TESTS_WORLD_H

#include "collector/collector.h"
#include "platform/os.h"

enum node_kind { NODE_PLAIN, NODE_POINTER_FREE, NODE_TRACED, NODE_PERMANENT, NODE_KINDS };

// Every object begins with one. Link i lies (i + 1) * stride bytes after it, or a few bytes from there if pointers may
// be unaligned, so that a big node has links across the edges of pages.
struct node {
    uint32_t serial;
    uint32_t links;
    uint32_t stride;
    uint8_t kind;
    bool unique; // only one link to it ever exists, so it can be freed
};

enum { SMALL_ROOTS = 256, BIG_ROOT_LINKS = 256 };

struct world_settings {
    enum reclaimable reclaimable;
    bool unaligned;
    bool tiny_stack;        // of 64 entries
    bool whole_process;     // threads are stopped and all mappings are roots, as under the preload
    bool needs_userfaultfd; // otherwise write faults serve where it is refused
    bool concurrent;        // steps are traced beside the program, however small
    bool ages;              // survivors stay young as the collector sees fit; otherwise they board at once
    bool automatic;         // allocation may start collections
    bool frees_later;
    bool seldom_leaks;
    bool borrows_processors;
    bool without_notes; // which the full mark needs
    size_t max_heap;
};

struct world {
    struct world_settings settings;
    struct policy policy;
    char *small_roots, *big_root;
    bool big_root_withdrawn;
    const char *root_failure; // what marking the roots fails with, after the small ones, if set

    size_t checks;               // of a condemned set
    size_t faults;               // reachable nodes that were condemned, or gone
    size_t survivors;            // nodes that the last full mark reached
    size_t traced_while_running; // calls of the trace function outside a pause
};

extern struct world world;

void world_start(struct world_settings settings);
void world_go_incremental(void);
// Ends the test program as skipped unless the kernel tracks dirty pages with userfaultfd.
void world_require_userfaultfd(void);
void world_collect(void);
// One incremental pause with this budget in nanoseconds.
#define AMPLE_TIME (600 * NS_PER_S)
void world_pause(uint64_t budget);
// Pauses until a train step that begins after this call has reclaimed its trains.
void world_step(void);
// A full mark outside a collection. Returns how many nodes are reachable.
size_t world_mark(void);
// Whether the last full mark reached the node.
bool world_reached(const struct node *node);
// How many nodes are allocated, reachable or not.
size_t world_population(void);

// A place is where a link is kept.
char *world_root(size_t index); // SMALL_ROOTS, then BIG_ROOT_LINKS more
char *node_place(const struct node *node, size_t index);
struct node *place_get(const char *place);
void place_set(char *place, const struct node *node);
uintptr_t link_to(const struct node *node);

// NULL if the heap is full.
struct node *node_make(enum node_kind kind, size_t links, size_t stride);
size_t node_bytes(size_t links, size_t stride);
struct object node_object(const struct node *node);
uint8_t node_label(const struct node *node);
// Whether the slot is allocated, and not in limbo.
bool node_exists(const struct node *node);

#endif
