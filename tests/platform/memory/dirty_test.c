// What the write barrier assumes of the kernel that it runs on.
#include "platform/memory/dirty.h"

#include "base/bits.h"
#include "platform/arch/cpu.h"
#include "platform/compat.h"
#include "platform/memory/memory.h"
#include "support/dice.h"
#include "support/suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGES = 2048, BYTES = PAGES * PAGE_BYTES, ADVICE_COLLAPSE = 25, EXIT_SKIPPED = 77 };

static uintptr_t begin, end;

static volatile char *page(size_t index) {
    return (char *)begin + index * PAGE_BYTES;
}

enum past { NEVER_TOUCHED, SMALL_PAGES, HUGE_PAGES, PASTS };

static void start(enum past past) {
    ck_assert(dirty_open());
    begin = round_up((uintptr_t)memory_map(BYTES + HUGE_PAGE_BYTES), HUGE_PAGE_BYTES);
    end = begin + BYTES;
    if (past == HUGE_PAGES)
        memory_prefer_huge_pages(begin, BYTES);
    if (past != NEVER_TOUCHED)
        memset((void *)begin, 1, BYTES);
    ck_assert(!dirty_is_tracked(begin, end));
    ck_assert(dirty_track(begin, end) && dirty_protect(begin, end));
    ck_assert(dirty_is_tracked(begin, end));
}

static bool found[PAGES];

static size_t find_dirty(size_t capacity, bool touched_only) {
    static struct scan_region runs[PAGES];
    size_t total = 0;
    memset(found, 0, sizeof found);
    for (uintptr_t cursor = begin; cursor < end;) {
        long count = dirty_find(&cursor, end, touched_only, runs, capacity);
        ck_assert_int_ge(count, 0);
        for (long i = 0; i < count; i++)
            for (uintptr_t at = runs[i].start; at < runs[i].end; at += PAGE_BYTES, total++)
                found[(at - begin) / PAGE_BYTES] = true;
    }
    return total;
}

START_TEST(every_written_page_is_listed_whatever_room_there_is_for_the_list) {
    start(_i);
    struct dice dice = {_i};
    static const size_t capacities[] = {1, 32, 256, PAGES};
    for (size_t round = 0; round < 2 * COUNT_OF(capacities); round++) {
        bool written[PAGES] = {0};
        for (size_t i = 0; i < PAGES; i++) {
            if ((written[i] = dice_one_in(&dice, 2)))
                *page(i) = 2;
            else
                (void)*page(i);
        }
        size_t count = find_dirty(capacities[round / 2], round % 2);
        for (size_t i = 0; i < PAGES; i++)
            if (written[i] && !found[i])
                ck_abort_msg("page %zu was missed", i);
        ck_assert(_i == HUGE_PAGES || count < PAGES * 3 / 4);
        ck_assert(dirty_protect(begin, end));
        ck_assert_uint_eq(find_dirty(PAGES, false), 0);
    }
}
END_TEST

START_TEST(a_write_by_the_kernel_succeeds_and_is_listed) {
    int ends[2];
    start(_i);
    ck_assert(pipe(ends) == 0 && write(ends[1], "x", 1) == 1);
    ck_assert_int_eq(read(ends[0], (void *)page(700), 1), 1);
    find_dirty(PAGES, true);
    ck_assert(found[700] && !found[0]);
}
END_TEST

START_TEST(no_advice_and_no_change_of_protection_hides_a_write) {
    start(_i);
    static const int advice[] = {MADV_DONTNEED, MADV_FREE, MADV_PAGEOUT, MADV_COLD, ADVICE_COLLAPSE, MADV_NORMAL};
    for (size_t i = 0; i < COUNT_OF(advice); i++) {
        *page(5) = 2;
        madvise((void *)begin, BYTES, advice[i]);
        ck_assert(memory_protect(begin, BYTES, ACCESS_READ));
        ck_assert(memory_protect(begin, BYTES, ACCESS_READ | ACCESS_WRITE));
        *page(1500) = 2;
        find_dirty(PAGES, true);
        ck_assert_msg(found[1500] && (found[5] || *page(5) == 0), "advice %d", advice[i]);
        ck_assert(dirty_protect(begin, end));
    }
}
END_TEST

START_TEST(pages_that_were_moved_in_are_not_watched) {
    start(SMALL_PAGES);
    void *to = (void *)page(1000);
    ck_assert_ptr_eq(mremap((void *)page(0), PAGE_BYTES, PAGE_BYTES, MREMAP_MAYMOVE | MREMAP_FIXED, to), to);
    uintptr_t cursor = (uintptr_t)page(1);
    struct scan_region run;
    ck_assert(!dirty_is_tracked(cursor, end));
    ck_assert_int_eq(dirty_find(&cursor, end, false, &run, 1), -1);
}
END_TEST

START_TEST(a_child_is_not_watched_and_leaves_its_parent_alone) {
    start(_i);
    *page(3) = 2;
    pid_t child = fork();
    if (child == 0) {
        *page(2000) = 2;
        _exit(dirty_is_open() || !dirty_open() || dirty_is_tracked(begin, end));
    }
    int status;
    ck_assert(waitpid(child, &status, 0) == child && status == 0);
    *page(600) = 2;
    find_dirty(PAGES, true);
    ck_assert(dirty_is_open() && found[3] && found[600] && !found[2000]);
}
END_TEST

START_TEST(a_descriptor_that_the_program_replaced_is_noticed_and_left_open) {
    start(SMALL_PAGES);
    int fd = 1023;
    while (fd > STDERR_FILENO && dup2(fd, fd) < 0)
        fd--;
    ck_assert_int_eq(dup2(STDERR_FILENO, fd - _i), fd - _i);
    ck_assert(!dirty_is_open());
    ck_assert(dirty_open());
    ck_assert_int_eq(close(fd - _i), 0);
    ck_assert(dirty_is_open() && !dirty_is_tracked(begin, end));
}
END_TEST

Suite *test_suite(void) {
    if (!dirty_open()) {
        fputs("skipped: this kernel does not offer asynchronous userfaultfd write protection\n", stderr);
        exit(EXIT_SKIPPED);
    }
    dirty_close();
    Suite *suite = suite_create("dirty pages");
    TCase *tests = tcase_create("userfaultfd");
    tcase_add_loop_test(tests, every_written_page_is_listed_whatever_room_there_is_for_the_list, 0, PASTS);
    tcase_add_loop_test(tests, a_write_by_the_kernel_succeeds_and_is_listed, 0, PASTS);
    tcase_add_loop_test(tests, no_advice_and_no_change_of_protection_hides_a_write, 0, PASTS);
    tcase_add_test(tests, pages_that_were_moved_in_are_not_watched);
    tcase_add_loop_test(tests, a_child_is_not_watched_and_leaves_its_parent_alone, 0, PASTS);
    tcase_add_loop_test(tests, a_descriptor_that_the_program_replaced_is_noticed_and_left_open, 0, 2);
    suite_add_tcase(suite, tests);
    return suite;
}
