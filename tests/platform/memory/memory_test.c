#include "platform/memory/memory.h"

#include "base/bits.h"
#include "platform/arch/cpu.h"
#include "platform/compat.h"
#include "platform/memory/maps.h"
#include "platform/sys.h"
#include "support/bytes.h"
#include "support/suite.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

// Called before each system call. Linux 4.18 replaced whatever lay after a free first page.
static bool clobber_as_linux_4_18_did(long number, const long arguments[6]) {
    void *start = (void *)arguments[0];
    if (number == SYS_mmap && arguments[3] & MAP_FIXED_NOREPLACE && madvise(start, PAGE_BYTES, MADV_NORMAL) != 0)
        munmap(start, (size_t)arguments[1]);
    return true;
}

START_TEST(nothing_is_ever_mapped_over_a_stranger) {
    sys_guard = _i ? clobber_as_linux_4_18_did : NULL;
    struct zone zone;
    ck_assert(memory_claim_zone(&zone));
    char *page = (char *)zone.heap + PAGE_BYTES;
    ck_assert_int_eq(memory_map_at((uintptr_t)page, PAGE_BYTES), MAP_DONE);
    *page = 1;
    ck_assert_int_eq(memory_map_at((uintptr_t)page, PAGE_BYTES), MAP_OCCUPIED);
    ck_assert_int_eq(memory_map_at(zone.heap, MB), MAP_OCCUPIED);
    ck_assert_int_eq(*page, 1);
}
END_TEST

START_TEST(each_copy_of_the_collector_gets_a_zone_with_one_top_byte) {
    struct zone first;
    struct zone second;
    ck_assert(memory_claim_zone(&first) && memory_claim_zone(&second));
    ck_assert_uint_ne(first.heap >> 40, second.heap >> 40);
    ck_assert_uint_eq(first.heap >> 40, (first.heap + ZONE_BYTES - 1) >> 40);
}
END_TEST

// As on a kernel with fewer address bits, or under ThreadSanitizer.
START_TEST(zones_go_wherever_there_is_room_and_do_not_overlap) {
    const uintptr_t top = (uintptr_t)1 << (int[]){36, 39, 42}[_i];
    for (uintptr_t at = top, step; at < (uintptr_t)1 << 47; at += step) {
        step = min_size(at, (size_t)1 << 39);
        (void)mmap((void *)at, step, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
    }
    struct zone zones[2];
    for (size_t i = 0; i < COUNT_OF(zones); i++) {
        const struct zone *zone = &zones[i];
        ck_assert(memory_claim_zone(&zones[i]));
        ck_assert(zone->heap_bytes >= 3 * GB && zone->heap + zone->heap_bytes <= zone->metadata);
        ck_assert_uint_le(zone->metadata + zone->metadata_bytes, top);
        ck_assert(zone->heap % HUGE_PAGE_BYTES == 0 && zone->heap >> 40 == (zone->heap + zone->heap_bytes) >> 40);
        ck_assert_int_eq(memory_map_at(zone->heap, MB), MAP_DONE);
    }
    ck_assert(zones[0].metadata + zones[0].metadata_bytes <= zones[1].heap ||
              zones[1].metadata + zones[1].metadata_bytes <= zones[0].heap);
}
END_TEST

// The source is in _i + 1 mappings, and a move gives up after six.
START_TEST(a_move_says_how_far_it_got_and_leaves_no_hole) {
    char *from = memset(memory_map(MB), 1, MB);
    char *to = memory_map(2 * MB);
    for (int i = 1; i <= _i; i++) {
        size_t seam = (size_t)i * 7 * PAGE_BYTES;
        ck_assert_int_eq(madvise(from + seam, MB - seam, i % 2 ? MADV_DONTDUMP : MADV_DODUMP), 0);
    }
    size_t moved = memory_move((uintptr_t)from, MB, (uintptr_t)to, 2 * MB);
    ck_assert(_i < 6 ? moved == MB : moved > 0);
    ck_assert(bytes_are(to, moved, 1) && bytes_are(to + moved, 2 * MB - moved, 0));
    ck_assert(bytes_are(from, moved, 0) && bytes_are(from + moved, MB - moved, 1));
}
END_TEST

START_TEST(memory_is_parents_after_vfork_but_not_after_fork) {
    struct zone zone;
    ck_assert(memory_claim_zone(&zone) && !memory_is_parents());
    int status;
    pid_t child = (pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0); // runs no fork handlers
    if (child == 0)
        _exit(memory_is_parents());
    ck_assert(waitpid(child, &status, 0) == child && status == 0);
    if (vfork() == 0)
        _exit(!memory_is_parents());
    ck_assert(wait(&status) > 0 && status == 0);
}
END_TEST

static const struct {
    const char *flags, *name;
    enum backing backing;
} lines[] = {
    {"rw-p", "", BACKING_PRIVATE},
    {"rw-p", "[heap]", BACKING_PRIVATE},
    {"rw-p", "[anon:my arena]", BACKING_PRIVATE},
    {"rw-p", "[stack]", BACKING_MAIN_STACK},
    {"rw-s", "/dev/zero (deleted)", BACKING_SHARED_MEMORY},
    {"rw-s", "[anon_shmem:ring]", BACKING_SHARED_MEMORY},
    {"rw-s", "/SYSV00000000 (deleted)", BACKING_SHARED_MEMORY},
    {"rw-s", "/memfd:x (deleted)", BACKING_SHARED_MEMORY},
    {"rw-p", "/dev/shm/x", BACKING_PRIVATE_FILE},
    {"rw-p", "/a path/[stack]\\012 (deleted)", BACKING_PRIVATE_FILE},
    {"rw-s", "/var/db", BACKING_SHARED_FILE},
    {"rw-s", "/secretmem (deleted)", BACKING_SECRET},
    {"rw-s", "/dev/dri/card0", BACKING_DEVICE},
    {"rw-p", "[vvar]", BACKING_DEVICE},
    {"rw-s", "anon_inode:[io_uring]", BACKING_QUEUE},
};

START_TEST(a_mapping_is_known_by_its_flags_and_name) {
    char line[200];
    snprintf(line, sizeof line, "7f00a000-ffffffffff601000 %s 00000000 103:02 42     %s", lines[_i].flags,
             lines[_i].name);
    struct mapping mapping;
    ck_assert(maps_parse_line(line, strlen(line), &mapping));
    ck_assert(mapping.begin == 0x7f00a000 && mapping.end == 0xffffffffff601000);
    ck_assert_int_eq(mapping.access, ACCESS_READ | ACCESS_WRITE);
    ck_assert_int_eq(mapping.backing, lines[_i].backing);
}
END_TEST

START_TEST(a_line_that_is_cut_short_is_refused) {
    static const char line[] = "1000-2000 r-xp 00000000 00:00 0";
    struct mapping mapping;
    for (size_t length = 0; length <= strlen(line); length++)
        ck_assert_int_eq(maps_parse_line(line, length, &mapping), length == strlen(line));
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("memory");
    TCase *tests = tcase_create("address space");
    tcase_add_loop_test(tests, nothing_is_ever_mapped_over_a_stranger, 0, 2);
    tcase_add_test(tests, each_copy_of_the_collector_gets_a_zone_with_one_top_byte);
    tcase_add_loop_test(tests, zones_go_wherever_there_is_room_and_do_not_overlap, 0, 3);
    tcase_add_loop_test(tests, a_move_says_how_far_it_got_and_leaves_no_hole, 0, 30);
    tcase_add_test(tests, memory_is_parents_after_vfork_but_not_after_fork);
    tcase_add_loop_test(tests, a_mapping_is_known_by_its_flags_and_name, 0, COUNT_OF(lines));
    tcase_add_test(tests, a_line_that_is_cut_short_is_refused);
    suite_add_tcase(suite, tests);
    return suite;
}
