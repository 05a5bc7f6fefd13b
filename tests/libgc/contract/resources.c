// What runs out besides the heap's bytes, and what a limit on those must leave room for.
#include "libgc/contract/cases.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void *slots[CROWD];

START_TEST(dropped_files_are_closed_before_descriptors_run_out) {
    GC_INIT();
    limit_descriptors(1024);
    for (int i = 0; i < 20000; i++)
        if (!open_and_drop(1000))
            ck_abort_msg("no descriptor for file %d", i);
}
END_TEST

static int outstanding;

static void release(void *object, void *data) {
    (void)object, (void)data;
    outstanding--;
}

// Their bytes alone would let 40,000 pile up.
START_TEST(finalizers_bring_a_collection_forward) {
    // The more there is to scan the longer a collector may wait, and a sanitizer brings megabytes of static data.
    GC_set_no_dls(1);
    GC_INIT();
    int most = 0;
    for (int i = 0; i < 100000; i++) {
        GC_register_finalizer(GC_malloc_atomic(40), release, NULL, NULL, NULL);
        most = ++outstanding > most ? outstanding : most;
    }
    ck_assert_int_lt(most, 10000);
}
END_TEST

START_TEST(a_collection_needs_no_descriptor) {
    GC_INIT();
    pthread_attr_t attributes;
    void *low;
    size_t size;
    pthread_getattr_np(pthread_self(), &attributes);
    pthread_attr_getstack(&attributes, &low, &size);
    GC_set_stackbottom(NULL, &(struct GC_stack_base){(char *)low + size});
    struct crowd *crowd = crowd_in(slots, 1, 0);
    limit_descriptors(64);
    GC_disable();
    while (open_and_drop(8))
        continue;
    GC_enable();
    assert_kept(crowd);
    ck_assert(open_and_drop(8));
}
END_TEST

static long resident_megabytes(void) {
    long pages = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    ck_assert_int_eq(fscanf(file, "%*s %ld", &pages), 1); // NOLINT(cert-err34-c)
    fclose(file);
    return pages * sysconf(_SC_PAGESIZE) >> 20;
}

START_TEST(an_idle_program_that_collects_gets_its_memory_back) {
    enum { BYTES = 200000 };
    GC_INIT();
    long before = resident_megabytes();
    for (int i = 0; i < CROWD; i++)
        slots[i] = memset(GC_malloc_atomic(BYTES), 1, BYTES);
    long spike = resident_megabytes() - before;
    ck_assert_int_ge(spike, 36);
    memset(slots, 0, sizeof slots);
    for (int i = 0; i < 10; i++)
        collect();
    ck_assert_int_lt(resident_megabytes() - before, spike / 3);
    ck_assert_uint_gt(GC_get_unmapped_bytes(), 24 << 20);
    ck_assert_uint_ge(GC_get_obtained_from_os_bytes(), GC_get_heap_size() + GC_get_unmapped_bytes());
}
END_TEST

enum { THREADS = 100, SIZES = 32 };
static pthread_barrier_t all_have_allocated;

static void *keep_one_of_each_size(void *result) {
    void *kept[SIZES];
    for (int i = 0; i < SIZES; i++)
        if (!(kept[i] = (i % 2 ? GC_malloc : GC_malloc_atomic)(8 + 16 * i)))
            result = NULL;
    pthread_barrier_wait(&all_have_allocated);
    GC_reachable_here(kept);
    return result;
}

START_TEST(what_threads_barely_use_does_not_fill_the_limit) {
    GC_INIT();
    GC_set_max_heap_size(32 << 20);
    pthread_t threads[THREADS];
    pthread_barrier_init(&all_have_allocated, NULL, THREADS);
    for (int i = 0; i < THREADS; i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, keep_one_of_each_size, slots), 0);
    for (int i = 0; i < THREADS; i++) {
        void *result = NULL;
        pthread_join(threads[i], &result);
        ck_assert_ptr_nonnull(result);
    }
}
END_TEST

START_TEST(growth_by_realloc_counts_in_incremental_mode) {
    enum { LARGEST = 4 << 20 };
    GC_INIT();
    GC_enable_incremental();
    GC_set_warn_proc(GC_ignore_warn_proc);
    for (int round = 0; round < 60; round++) {
        void *buffer = GC_malloc_atomic(16);
        for (size_t bytes = 16; bytes < LARGEST; bytes += bytes / 2)
            buffer = GC_realloc(buffer, bytes);
        ck_assert_uint_lt(GC_get_heap_size(), 20 * (size_t)LARGEST);
    }
}
END_TEST

TCase *resource_tests(void) {
    TCase *tests = tcase_create("resources");
    tcase_add_test(tests, dropped_files_are_closed_before_descriptors_run_out);
    tcase_add_test(tests, finalizers_bring_a_collection_forward);
    tcase_add_test(tests, a_collection_needs_no_descriptor);
    tcase_add_test(tests, an_idle_program_that_collects_gets_its_memory_back);
    tcase_add_test(tests, what_threads_barely_use_does_not_fill_the_limit);
    tcase_add_test(tests, growth_by_realloc_counts_in_incremental_mode);
    return tests;
}
