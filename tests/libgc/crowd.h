// A conservative collector may keep any one object by accident, so tests watch a crowd: every member must survive
// while it is reachable, and nine in ten must go once it is not.
#ifndef GLEANER_TESTS_LIBGC_CROWD_H
#define GLEANER_TESTS_LIBGC_CROWD_H

#define GC_THREADS
#include <gc/gc.h>

#include <check.h>
#include <stdbool.h>

#define NOINLINE __attribute__((noinline))

enum { CROWD = 200, MOST = CROWD - CROWD / 10, MEMBER_BYTES = 64 };

// Lives in malloc memory, which is no root.
struct crowd {
    void *links[CROWD];  // long links: null once the member is reclaimed
    void *hidden[CROWD]; // the members' addresses, for a test's own use
};

struct crowd *crowd_new(void);
void crowd_watch(struct crowd *crowd, int index, void *object);
// Makes a crowd of MEMBER_BYTES objects, and stores each one's address plus `offset` in every `stride`th slot.
struct crowd *crowd_in(void **slots, size_t stride, size_t offset);
// The same, in one word of each of the objects.
struct crowd *crowd_in_word(void **objects, size_t word);
// How many of CROWD words are not null.
int count_set(void *const *words);
int crowd_alive(const struct crowd *crowd);
// The same after a collection.
int crowd_survivors(const struct crowd *crowd);

// Wipes the dead stack and collects.
void collect(void);
// Allocates and drops this much, in small objects.
void churn(size_t bytes);
// Zeroed malloc memory that lasts as long as the test.
void **unscanned(size_t words);
void limit_descriptors(unsigned count);
// Opens a file, and leaves it to the finaliser of an object of this size. False if there is no descriptor.
bool open_and_drop(size_t bytes);
// Sends standard error to a file, until the second call returns what was written.
void capture_stderr(void);
const char *captured_stderr(void);

#define assert_kept(crowd) ck_assert_int_eq(crowd_survivors(crowd), CROWD)
#define assert_gone(crowd) ck_assert_int_le(crowd_survivors(crowd), CROWD - MOST)

#endif
