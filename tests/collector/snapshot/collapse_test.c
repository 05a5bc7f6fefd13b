// Huge pages that are made beside the program. The tests say that faults are slow, whatever this machine's are.
#include "collector/core.h"
#include "collector/snapshot/collapse.h"
#include "collector/world.h"
#include "heap/arena.h"
#include "heap/huge_pages.h"
#include "platform/helpers/worker.h"
#include "platform/memory/memory.h"
#include "platform/memory/scratch.h"
#include "platform/os.h"
#include "platform/proc/lines.h"
#include "support/suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { EXIT_SKIPPED = 77, OBJECT_BYTES = 1024, OBJECTS = 64 * 1024, STRIDE = 61 };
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
    world_start((struct world_settings){.reclaimable = RECLAIM_CONFIRMED, .whole_process = true});
    heap.settings.huge_pages = world.policy.has_whole_process = true;
    ((struct options *)core.options)->pause_ms = 1e-6; // so that any heap is worth a worker
    world_collect();
    huge_pages_note_slow();
}

static void fill(void) {
    for (size_t i = 0; i < OBJECTS; i++) {
        ck_assert((objects[i] = heap_allocate(OBJECT_BYTES, GRANULE, NODE_POINTER_FREE, true)));
        *objects[i] = i;
    }
}

static bool is_busy(void) {
    collector_lock();
    bool busy = collapse_is_busy();
    collector_unlock();
    return busy;
}

// Adds the same to every object, for as long as the worker runs, and checks that no store went astray.
static void write_until_collapsed(void) {
    size_t rounds = 0;
    for (; is_busy(); rounds++)
        for (size_t i = 0; i < OBJECTS; i++)
            ++*objects[i * STRIDE % OBJECTS];
    size_t wrong = 0;
    for (size_t i = 0; i < OBJECTS; i++)
        wrong += *objects[i] != i + rounds;
    ck_assert_uint_eq(wrong, 0);
}

START_TEST(the_heap_grows_in_small_pages_and_a_worker_makes_them_huge) {
    start();
    size_t before = huge_bytes();
    fill();
    expect_little_more(before, huge_bytes());
    collapse_poll();
    write_until_collapsed();
    ck_assert_uint_gt(huge_bytes(), before + FILLED / 4 * 3);
}
END_TEST

START_TEST(without_workers_the_program_faults_in_its_own_huge_pages) {
    start();
    ((struct options *)core.options)->concurrent_mark = false;
    collapse_plan();
    fill();
    ck_assert_uint_eq(huge_pages_deferred(), 0);
    ck_assert_uint_gt(huge_bytes(), FILLED / 4 * 3);
}
END_TEST

START_TEST(a_buffer_is_made_huge_only_once_it_is_used) {
    start();
    char *buffer = heap_allocate(FILLED, GRANULE, NODE_POINTER_FREE, false);
    size_t before = resident_bytes();
    for (size_t i = 0; i < FILLED; i += CHUNK_BYTES)
        buffer[i] = 1;
    collapse_poll();
    while (is_busy())
        os_yield();
    expect_little_more(before, resident_bytes());
    memset(buffer, 1, FILLED);
    expect_little_more(0, huge_bytes());
    collector_lock();
    collapse_after_snapshot();
    collector_unlock();
    while (is_busy())
        os_yield();
    ck_assert_uint_gt(huge_bytes(), FILLED / 4 * 3);
}
END_TEST

START_TEST(the_next_worker_takes_over_from_one_that_was_killed) {
    start();
    fill();
    collapse_poll();
    collector_lock();
    collapse_end(false);
    collapse_after_snapshot();
    collector_unlock();
    write_until_collapsed();
    ck_assert_uint_gt(huge_bytes(), FILLED / 4 * 3);
}
END_TEST

static char *map_chunk(void) {
    return (char *)round_up((uintptr_t)memory_map(2 * (size_t)CHUNK_BYTES), CHUNK_BYTES);
}

// The worker cannot know that a chunk has been set aside since it last looked.
START_TEST(a_late_collapse_reads_nothing_back_from_disk) {
    char *chunk = memset(map_chunk(), 1, CHUNK_BYTES);
    struct scratch file;
    uintptr_t staging;
    if (scratch_directory_obstacle(".", CHUNK_BYTES) || scratch_create(&file, ".", CHUNK_BYTES)) {
        puts("skip a late collapse: the build is not on a disk that probation can use");
        return;
    }
    ck_assert(!scratch_write(&file, chunk, CHUNK_BYTES, 0) && !scratch_map(&file, CHUNK_BYTES, &staging) &&
              !scratch_close(&file) && scratch_move(staging, (uintptr_t)chunk, CHUNK_BYTES));
    memory_collapse((uintptr_t)chunk);
    ck_assert_uint_eq(memory_resident_bytes((uintptr_t)chunk, CHUNK_BYTES), 0);
    ck_assert_int_eq(chunk[CHUNK_BYTES - 1], 1);
}
END_TEST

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
    if (!worker_is_possible() || !memory_can_collapse() || !has_huge_pages()) {
        fputs("skipped: this needs workers, transparent huge pages and MADV_COLLAPSE\n", stderr);
        exit(EXIT_SKIPPED);
    }
    Suite *suite = suite_create("collapsing");
    TCase *tests = tcase_create("huge pages");
    tcase_add_test(tests, the_heap_grows_in_small_pages_and_a_worker_makes_them_huge);
    tcase_add_test(tests, without_workers_the_program_faults_in_its_own_huge_pages);
    tcase_add_test(tests, a_buffer_is_made_huge_only_once_it_is_used);
    tcase_add_test(tests, the_next_worker_takes_over_from_one_that_was_killed);
    tcase_add_test(tests, a_late_collapse_reads_nothing_back_from_disk);
    suite_add_tcase(suite, tests);
    return suite;
}
