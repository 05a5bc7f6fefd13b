// Every test runs on this kernel as it is, and then with the calls that the walk prefers taken away one by one.
#include "roots/mappings.h"

#include "base/bits.h"
#include "platform/arch/cpu.h"
#include "platform/memory/memory.h"
#include "support/refuse.h"
#include "support/suite.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

enum kernel { AS_IT_IS, NO_PAGEMAP_SCAN, NO_PAGEMAP, NO_COPY_CALL, KERNELS };
enum { READ_WRITE = PROT_READ | PROT_WRITE, ADVICE_GUARD = 102, CALL_MEMFD_SECRET = 447, PAGE = PAGE_BYTES };

static const char needle[] = {'p', 'o', 'i', 'n', 't', 'e', 'r', '!'};

struct sight {
    size_t bytes;
    uintptr_t needle_at; // the last one
};

static void look(const char *bytes, size_t size, uintptr_t address, void *context) {
    struct sight *sight = context;
    sight->bytes += size;
    const char *found = memmem(bytes, size, needle, sizeof needle);
    if (found)
        sight->needle_at = address + (uintptr_t)(found - bytes);
}

static struct sight scan(enum kernel kernel, const char *start, size_t size) {
    if (kernel == NO_PAGEMAP_SCAN || kernel == NO_PAGEMAP)
        refuse_call(SYS_ioctl);
    if (kernel == NO_PAGEMAP)
        refuse_call(SYS_pread64);
    if (kernel == NO_COPY_CALL)
        refuse_call(SYS_process_vm_readv);
    struct sight sight = {0};
    ck_assert_pstr_eq(roots_open(NULL), NULL);
    for (uintptr_t at = (uintptr_t)start, end; at < (uintptr_t)start + size; at = end) {
        const struct mapping *mapping = roots_mapping_at(at);
        ck_assert_ptr_nonnull(mapping);
        end = min_size(mapping->end, (uintptr_t)start + size);
        ck_assert_pstr_eq(roots_scan(mapping, at, end, look, &sight), NULL);
    }
    roots_close();
    return sight;
}

static char *map(size_t size, int access, int flags, int fd) {
    char *start = mmap(NULL, size, access, flags | MAP_NORESERVE | (fd < 0 ? MAP_ANONYMOUS : 0), fd, 0);
    ck_assert_ptr_ne(start, MAP_FAILED);
    madvise(start, size, MADV_NOHUGEPAGE);
    return start;
}

static int make_file(size_t size) {
    char path[] = "/tmp/gleaner-roots-XXXXXX";
    int fd = mkstemp(path);
    ck_assert(fd >= 0 && unlink(path) == 0 && ftruncate(fd, (off_t)size) == 0);
    return fd;
}

static uintptr_t plant(char *at) {
    memcpy(at, needle, sizeof needle);
    return (uintptr_t)at;
}

START_TEST(only_the_touched_pages_of_a_sparse_mapping_are_read) {
    char *start = map(256 * MB, READ_WRITE, MAP_PRIVATE, -1);
    uintptr_t at = plant(start + 200 * MB + 5);
    struct sight sight = scan(_i, start, 256 * MB);
    ck_assert_uint_eq(sight.needle_at, at);
    // Without the page tables, that depends on whether there is swap.
    ck_assert(_i == NO_PAGEMAP || sight.bytes == PAGE);
}
END_TEST

START_TEST(a_pointer_across_two_pieces_is_seen_and_protection_is_put_back) {
    char *start = map(2 * (size_t)PAGE, READ_WRITE, MAP_PRIVATE, -1);
    uintptr_t at = plant(start + PAGE - 3);
    ck_assert_int_eq(mprotect(start + PAGE, PAGE, PROT_NONE), 0);
    ck_assert_uint_eq(scan(_i, start, 2 * (size_t)PAGE).needle_at, at);
    ck_assert_pstr_eq(roots_open(NULL), NULL);
    ck_assert_int_eq(roots_mapping_at((uintptr_t)start + PAGE)->access, 0);
}
END_TEST

START_TEST(shared_memory_is_read_even_where_another_mapping_wrote_it) {
    int fd = memfd_create("roots", 0);
    ck_assert_int_eq(ftruncate(fd, 8 * MB), 0);
    char *start = map(8 * MB, READ_WRITE, MAP_SHARED, fd);
    plant(map(8 * MB, READ_WRITE, MAP_SHARED, fd) + 7 * MB);
    ck_assert_uint_eq(scan(_i, start, 8 * MB).needle_at, (uintptr_t)start + 7 * MB);
}
END_TEST

START_TEST(a_file_that_has_shrunk_is_read_to_its_end_without_a_fault) {
    int fd = make_file(MB);
    char *start = map(MB, READ_WRITE, _i % 2 ? MAP_SHARED : MAP_PRIVATE, fd);
    uintptr_t at = plant(start + PAGE);
    start[MB - 1] = 1;
    ck_assert_int_eq(ftruncate(fd, 2 * (off_t)PAGE), 0);
    ck_assert_uint_eq(scan(_i / 2, start, MB).needle_at, at);
}
END_TEST

START_TEST(of_a_big_read_only_file_only_the_pages_in_use_are_read) {
    int fd = make_file(32 * MB);
    struct statfs system;
    ck_assert_int_eq(fstatfs(fd, &system), 0);
    if (system.f_type == TMPFS_MAGIC || system.f_type == RAMFS_MAGIC) {
        fputs("skipped: a file in /tmp is shared memory here, and all of that is read\n", stderr);
        return;
    }
    static char megabyte[MB];
    for (size_t i = 0; i < 32; i++)
        ck_assert_int_eq(write(fd, megabyte, MB), MB);
    char *start = map(32 * MB, READ_WRITE, MAP_SHARED, fd);
    uintptr_t at = plant(start + 20 * MB);
    ck_assert_int_eq(mprotect(start, 32 * MB, PROT_READ), 0);
    struct sight sight = scan(_i, start, 32 * MB);
    ck_assert_uint_eq(sight.needle_at, at);
    ck_assert(_i == NO_PAGEMAP || sight.bytes <= 4 * MB);
}
END_TEST

START_TEST(what_lies_beyond_a_guard_region_is_read) {
    char *start = _i % 2 ? map(MB, READ_WRITE, MAP_SHARED, make_file(MB)) : map(MB, READ_WRITE, MAP_PRIVATE, -1);
    memset(start, 1, MB);
    uintptr_t at = plant(start + 9 * (size_t)PAGE);
    if (madvise(start + 2 * (size_t)PAGE, 3 * (size_t)PAGE, ADVICE_GUARD) != 0) {
        fputs("skipped: this kernel lacks guard regions\n", stderr);
        return;
    }
    ck_assert_uint_eq(scan(_i / 2, start, MB).needle_at, at);
}
END_TEST

START_TEST(secret_memory_is_read) {
    int fd = (int)syscall(CALL_MEMFD_SECRET, 0);
    if (fd < 0) {
        fputs("skipped: this kernel lacks memfd_secret\n", stderr);
        return;
    }
    ck_assert_int_eq(ftruncate(fd, 2 * (off_t)PAGE), 0);
    char *start = map(4 * (size_t)PAGE, READ_WRITE, MAP_SHARED, fd);
    uintptr_t at = plant(start + PAGE);
    ck_assert_uint_eq(scan(_i, start, 4 * (size_t)PAGE).needle_at, at);
}
END_TEST

START_TEST(thousands_of_mappings_are_all_listed_in_order) {
    enum { PAGES = 4000 };
    char *start = map((size_t)PAGES * PAGE, READ_WRITE, MAP_PRIVATE, -1);
    for (size_t i = 1; i < PAGES; i += 2)
        mprotect(start + i * PAGE, PAGE, PROT_READ);
    ck_assert_pstr_eq(roots_open(NULL), NULL);
    for (size_t i = 0; i < PAGES; i++) {
        const struct mapping *mapping = roots_mapping_at((uintptr_t)start + i * PAGE);
        if (!mapping || mapping->access != (i % 2 ? PROT_READ : READ_WRITE))
            ck_abort_msg("page %zu is not listed as it is", i);
    }
    ck_assert_ptr_null(roots_mapping_at(0));
}
END_TEST

START_TEST(a_walk_that_cannot_see_everything_says_so) {
    char *start = map(PAGE, READ_WRITE, MAP_SHARED, make_file(PAGE));
    refuse_call(SYS_process_vm_readv);
    refuse_call(SYS_pread64);
    ck_assert_pstr_eq(roots_open(NULL), NULL);
    uintptr_t begin = (uintptr_t)start;
    ck_assert_pstr_eq(roots_scan(roots_mapping_at(begin), begin, begin + PAGE, look, &(struct sight){0}),
                      "a mapping cannot be read safely");
    roots_close();
    refuse_call(SYS_openat);
    ck_assert_pstr_eq(roots_open(NULL), "the mappings cannot be read from /proc");
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("roots");
    TCase *tests = tcase_create("mappings");
    tcase_add_loop_test(tests, only_the_touched_pages_of_a_sparse_mapping_are_read, 0, KERNELS);
    tcase_add_loop_test(tests, a_pointer_across_two_pieces_is_seen_and_protection_is_put_back, 0, KERNELS);
    tcase_add_loop_test(tests, shared_memory_is_read_even_where_another_mapping_wrote_it, 0, KERNELS);
    tcase_add_loop_test(tests, a_file_that_has_shrunk_is_read_to_its_end_without_a_fault, 0, 2 * KERNELS);
    tcase_add_loop_test(tests, of_a_big_read_only_file_only_the_pages_in_use_are_read, 0, NO_COPY_CALL);
    tcase_add_loop_test(tests, what_lies_beyond_a_guard_region_is_read, 0, 2 * KERNELS);
    tcase_add_loop_test(tests, secret_memory_is_read, 0, KERNELS);
    tcase_add_test(tests, thousands_of_mappings_are_all_listed_in_order);
    tcase_add_test(tests, a_walk_that_cannot_see_everything_says_so);
    suite_add_tcase(suite, tests);
    return suite;
}
