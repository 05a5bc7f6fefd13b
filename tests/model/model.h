// A random program, and the plain model of what its blocks must hold. model_test.py says how it is run and judged.
#ifndef GLEANER_TESTS_MODEL_H
#define GLEANER_TESTS_MODEL_H

#include "../support/dice.h"

#include <sys/types.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define REQUIRE(truth) ((truth) ? (void)0 : fail("%s:%d: %s (%m)", __func__, __LINE__, #truth))

enum { LARGEST_SMALL = 72 << 10 };
enum { KB = 1 << 10, MB = 1 << 20, PAGE = 4 * KB };
enum { MOST_BYTES = 5 * MB, MOST_PAGES = MOST_BYTES / PAGE + 2, BLOCKS = 240, MOST_THREADS = 4 };

// What a program does besides allocating, resizing, freeing and losing blocks.
enum habit {
    ADVISES = 1 << 0,
    PROTECTS = 1 << 1,
    LOCKS = 1 << 2, // or keeps pages out of core dumps: either keeps them off the disk
    LOCKS_ALL = 1 << 3,
    READS_DIRECTLY = 1 << 4,
    FORKS = 1 << 5,
    HAS_THREADS = 1 << 6,
    REVEALS = 1 << 7,     // hides pointers and brings them back, but uses a block only while its pointer is in sight
    USES_HIDDEN = 1 << 8, // also uses blocks while they are hidden, which ends all reuse once it is noticed
    LACKS_DISK = 1 << 9,
    ALTERS_SMALL = 1 << 10, // what it does to the pages of large blocks, it also does to small ones
};

struct program {
    unsigned habits;
    size_t probation;
    size_t goal;      // it ends when it has lost this much
    size_t first_use; // how much it loses before it uses a hidden block
    unsigned threads;
    bool is_side_child; // made by fork, and not the process that reports
    // These two are atomic.
    size_t lost;   // usable bytes, of hidden blocks too
    unsigned turn; // odd while mlockall may be in force
};

// Whole pages of a block, counted from the page on which it starts.
struct pages {
    size_t first, count;
};

// Nodes that only the first word of a block leads to.
struct chain {
    size_t length, node_bytes;
    uint64_t tag;
    bool was_hidden;
};

// What is known of one block. No field looks like a pointer to it.
struct record {
    uintptr_t disguised;
    size_t size;               // 0 for no block
    uint8_t fills[MOST_PAGES]; // each byte on a page has this value, apart from the pointer to a chain
    struct chain chain;
    const struct alteration *alteration; // or NULL
    struct pages altered;
    struct pages awaited; // by a direct read
    bool is_hidden, was_hidden;
    size_t used_at;                      // program.lost when a hidden block's probation can have begun at the earliest
    size_t first_hidden_at, revealed_at; // for a message
    size_t rests_until;                  // a revealed block is left alone until program.lost reaches this
};

// The anchor holds the only pointer to the block, or null if that is hidden.
struct block {
    struct record record;
    char *volatile *anchor;
};

// One thread's share of the program.
struct actor {
    struct dice dice;
    struct block *blocks;
    size_t count;
    unsigned long reads; // its context for asynchronous I/O, or 0
    pid_t child;         // that it has yet to wait for, or 0
};

// Something lasting that is done to pages.
struct alteration {
    const char *name;
    enum habit habit;
    int (*call)(void *address, size_t size, int argument);
    int apply, undo;
    enum effect {
        UNREADABLE = 1,
        UNWRITABLE = 2,
        EMPTIED = 4,
        RESIDENT = 8,
        WIPED_BY_FORK = 16,
        NOT_FORKED = 32
    } effects;
};

extern struct program program;

// program.c
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
void act_until(struct actor *actor, size_t lost);
_Noreturn void finish(struct actor *actor);

static inline size_t lost_so_far(void) {
    return __atomic_load_n(&program.lost, __ATOMIC_SEQ_CST);
}

// contents.c
char *address_of(const struct block *block);
char *page_address(const struct block *block, size_t page);
size_t page_count(const struct block *block);
bool page_has(const struct block *block, size_t page, enum effect effect);
// The count is 0 if the block has no whole page, apart from one with a pointer on it.
struct pages draw_pages(struct actor *actor, const struct block *block);
void fill_pages(struct actor *actor, struct block *block, struct pages pages);
void expect_pages(struct block *block, struct pages pages, uint8_t fill);
// Checks the block's first `size` bytes, which are now at `bytes`.
void check_bytes(const struct block *block, const char *bytes, size_t size, const char *when);
void check_block(const struct block *block, const char *when);

// chains.c
void chain_make(struct actor *actor, struct block *block);
void chain_check(const struct block *block, const char *when);
void chain_free(struct block *block);
size_t chain_usable_bytes(const struct chain *chain);
void chains_swap(struct block *one, struct block *other);

// blocks.c
void hold(struct actor *actor, struct block *block);
void count_as_lost(const struct block *block);
void forget(struct block *block);
size_t address_span(void);

// pages.c
void pages_start(void);
void undo_alteration(struct block *block);
void unlock_all(void);

// direct.c
void direct_start(void);
void await_read(struct actor *actor, struct block *block);

// hiding.c
bool is_still_owed(const struct block *block);
// Whether there is a block, and it is neither hidden nor resting.
bool is_in_use(const struct block *block);

// processes.c
void await_child(struct actor *actor);

// mappings.c
size_t most_bytes_in_files(void);

// The steps that a program is made of. program.c says which state of the block each is given.
typedef void step(struct actor *actor, struct block *block);
step allocate, inspect, rewrite, resize, release, lose, leak, trim, graft, hand_over;
step discard, alter, lock_all, read_directly, hide, reveal, use_hidden, fork_process, check_mappings;

#endif
