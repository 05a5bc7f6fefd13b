// Joining the huge pages that a fork has split.
#include "collector/schedule/pace.h"
#include "collector/snapshot/collapse.h"
#include "collector/world.h"
#include "heap/arena.h"
#include "heap/huge_pages.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/proc/lines.h"
#include "support/suite.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { EXIT_SKIPPED = 77, OBJECT_BYTES = 1024, OBJECTS = 64 * 1024 };
#define FILLED ((size_t)OBJECTS * OBJECT_BYTES)

static size_t *objects[OBJECTS];

struct tally {
    uint64_t of_mapping, total; // in KB
};

static void add_if_advised(const char *line, void *context) {
    struct tally *tally = context;
    line_number_after(line, "AnonHugePages:", 10, &tally->of_mapping);
    if (strstr(line, "VmFlags:") == line && strstr(line, " hg"))
        tally->total += tally->of_mapping;
}

// Only where they were asked for. A system that is set to `always` also has them wherever there is no advice.
static size_t huge_bytes(void) {
    struct tally tally = {0};
    lines_each("/proc/self/smaps", add_if_advised, &tally);
    return tally.total << 10;
}

static size_t resident_bytes(void) {
    return lines_number("/proc/self/smaps_rollup", "Anonymous:") << 10;
}

// In the whole system. khugepaged joins up some chunks every ten seconds, and a slow machine gives it the time.
static size_t joined_by_kernel(void) {
    char count[32] = "";
    os_read_text("/sys/kernel/mm/transparent_hugepage/khugepaged/pages_collapsed", count, sizeof count);
    return strtoul(count, NULL, 10) * HUGE_PAGE_BYTES;
}

static size_t joined_at_start;

static void expect_little_more(size_t before, size_t now) {
    size_t joined = joined_by_kernel() - joined_at_start;
    ck_assert_uint_lt(now, before + FILLED / 4 + joined);
}

static void start(void) {
    joined_at_start = joined_by_kernel();
    world_start((struct world_settings){.reclaimable = RECLAIM_CONFIRMED, .whole_process = true, .seldom_leaks = true});
    heap.settings.huge_pages = world.policy.has_whole_process = true;
}

// Returns with a child that shares the heap, and with one page of each chunk written since.
static pid_t fill_and_split(void) {
    for (size_t i = 0; i < OBJECTS; i++) {
        ck_assert((objects[i] = heap_allocate(OBJECT_BYTES, GRANULE, NODE_POINTER_FREE, true)));
        *objects[i] = i;
    }
    ck_assert_uint_gt(huge_bytes(), FILLED / 4 * 3);
    pid_t child = fork();
    ck_assert_int_ge(child, 0);
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        _exit(pause());
    }
    for (size_t i = 0; i < OBJECTS; i += CHUNK_BYTES / OBJECT_BYTES / 2)
        *(volatile size_t *)objects[i] = i;
    expect_little_more(0, huge_bytes());
    return child;
}

static void end(pid_t child) {
    ck_assert(kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child);
}

// Until a collection finds a leak, the program does the joining itself.
static void show_a_leak(void) {
    ((struct options *)core.options)->pause_ms = 1e-6; // so that any heap is worth a helper
    for (size_t i = 0; i < OBJECTS / 16; i++)
        ck_assert(heap_allocate(OBJECT_BYTES, GRANULE, NODE_POINTER_FREE, true));
    world_collect();
    ck_assert(pace_has_leaked());
}

static void collapse_all(void) {
    collapse_begin();
    while (collapse_is_due())
        schedule_poll(0);
}

START_TEST(split_chunks_are_joined_and_by_a_helper_only_if_the_program_leaks) {
    start();
    if (_i)
        show_a_leak();
    end(fill_and_split());
    collapse_begin();
    bool helped = false;
    for (enum progress progress; collapse_is_due(); helped |= progress == PROGRESS_AWAITED)
        if ((progress = collapse_step(0)) == PROGRESS_AWAITED)
            nap(NS_PER_MS);
    ck_assert_int_eq(helped, _i);
    ck_assert_uint_gt(huge_bytes(), FILLED / 4 * 3);
    size_t wrong = 0;
    for (size_t i = 0; i < OBJECTS; i++)
        wrong += *objects[i] != i;
    ck_assert_uint_eq(wrong, 0);
}
END_TEST

START_TEST(what_is_shared_with_another_process_stays_shared) {
    start();
    pid_t child = fill_and_split();
    collapse_all();
    expect_little_more(0, lines_number("/proc/self/smaps_rollup", "Private_Dirty:") << 10);
    end(child);
}
END_TEST

START_TEST(a_buffer_that_is_barely_used_is_not_filled) {
    start();
    char *buffer = memset(heap_allocate(FILLED, GRANULE, NODE_POINTER_FREE, false), 1, FILLED);
    for (size_t i = 0; i < FILLED; i += CHUNK_BYTES)
        memory_purge((uintptr_t)buffer + i, CHUNK_BYTES / 4 * 3);
    size_t before = resident_bytes();
    collapse_all();
    expect_little_more(before, resident_bytes());
}
END_TEST

static char *map_chunk(void) {
    return (char *)round_up((uintptr_t)memory_map(2 * (size_t)CHUNK_BYTES), CHUNK_BYTES);
}

static bool has_huge_pages(void) {
    char *chunk = map_chunk();
    size_t before = huge_bytes();
    memory_prefer_huge_pages((uintptr_t)chunk, CHUNK_BYTES);
    *(volatile char *)chunk = 1;
    bool given = huge_bytes() > before;
    memory_unmap((uintptr_t)chunk, CHUNK_BYTES);
    return given;
}

Suite *test_suite(void) {
    if (!memory_can_collapse() || !has_huge_pages()) {
        fputs("skipped: this needs transparent huge pages and MADV_COLLAPSE\n", stderr);
        exit(EXIT_SKIPPED);
    }
    Suite *suite = suite_create("collapsing");
    TCase *tests = tcase_create("huge pages");
    tcase_add_loop_test(tests, split_chunks_are_joined_and_by_a_helper_only_if_the_program_leaks, 0, 2);
    tcase_add_test(tests, what_is_shared_with_another_process_stays_shared);
    tcase_add_test(tests, a_buffer_that_is_barely_used_is_not_filled);
    suite_add_tcase(suite, tests);
    return suite;
}
