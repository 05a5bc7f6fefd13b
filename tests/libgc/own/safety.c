// Things that would crash a program on libgc, or lose its objects.
#include "libgc/own/cases.h"

#include <gc/gc_mark.h>
#include <link.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#undef pthread_create
#undef pthread_join

static void *slots[CROWD];
static struct crowd *crowd;

START_TEST(roots_and_exclusions_have_no_limit) {
    enum { RANGES = 100 * CROWD };
    void **words = unscanned(4 * RANGES);
    for (int i = 0; i < RANGES; i++) {
        GC_add_roots(words + 4 * i, words + 4 * i + 2);
        GC_exclude_static_roots(words + 4 * i + 1, words + 4 * i + 3);
    }
    crowd = crowd_in(words, 400, 0);
    assert_gone(crowd_in(words + 1, 400, 0));
    for (int i = 0; i < RANGES; i++)
        if (i % 100)
            GC_remove_roots(words + 4 * i, words + 4 * i + 2);
    assert_kept(crowd);
    GC_clear_exclusion_table();
    assert_kept(crowd_in(words + 1, 400, 0));
    GC_remove_roots(words, words + 4 * RANGES);
    assert_gone(crowd);
}
END_TEST

START_TEST(a_bad_free_draws_a_warning_and_harms_nothing) {
    crowd = crowd_in(slots, 1, 0);
    void *volatile freed = GC_malloc(MEMBER_BYTES);
    GC_free(freed);
    capture_stderr();
    GC_free(freed);
    GC_free((char *)slots[0] + 16);
    ck_assert_ptr_null(GC_realloc(slots, 8));
    const char *text = captured_stderr();
    ck_assert(strstr(text, "GC Warning: Cannot free or resize 0x") == text);
    ck_assert(strstr(text, ", which is already free\n") && strstr(text, ", which is not the start of an object\n"));
    ck_assert_ptr_ne(GC_malloc(MEMBER_BYTES), GC_malloc(MEMBER_BYTES));
    assert_kept(crowd);
}
END_TEST

START_TEST(a_bad_variable_is_named_and_ignored) {
    static const char *const values[] = {"", "-1", "0", "12q", "4kk", "99999999999999999999", "99999999999g"};
    setenv("GC_MAXIMUM_HEAP_SIZE", values[_i], 1);
    capture_stderr();
    GC_INIT();
    ck_assert_ptr_nonnull(strstr(captured_stderr(), "Ignoring GC_MAXIMUM_HEAP_SIZE"));
    ck_assert_ptr_nonnull(GC_malloc(1 << 20));
}
END_TEST

START_TEST(a_program_cannot_lift_the_operators_limit) {
    setenv("GLEANER_MAX_HEAP", "8M", 1);
    GC_set_warn_proc(GC_ignore_warn_proc);
    GC_INIT();
    GC_set_max_heap_size(0);
    ck_assert(!GC_malloc(16 << 20) && !GC_expand_hp(16 << 20) && GC_malloc(1 << 20));
}
END_TEST

START_TEST(alignment_may_exceed_a_page) {
    char *object = GC_memalign(1 << 20, 100);
    ck_assert(object && (uintptr_t)object % (1 << 20) == 0 && GC_base(object) == object);
}
END_TEST

static void count(void *object, void *counter) {
    *(int *)counter += object != NULL;
}

START_TEST(freeing_an_object_cancels_its_finalizer) {
    static int runs;
    crowd_in(slots, 1, 0);
    for (int i = 0; i < CROWD; i++) {
        GC_register_finalizer(slots[i], count, &runs, NULL, NULL);
        if (i % 2)
            GC_free(slots[i]);
    }
    memset(slots, 0, sizeof slots);
    collect();
    ck_assert(runs >= MOST / 2 && runs <= CROWD / 2);
}
END_TEST

static atomic_int stage;

static void await_stage(int wanted) {
    while (stage < wanted)
        usleep(200);
}

static void *allocate_unregistered(void *result) {
    void *frame[CROWD];
    crowd = crowd_in(frame, 1, 0);
    collect();
    stage = 1;
    await_stage(2);
    GC_reachable_here(frame);
    return GC_thread_is_registered() ? NULL : result;
}

START_TEST(a_thread_that_allocates_is_scanned_without_registering) {
    pthread_t thread;
    void *result;
    GC_INIT();
    pthread_create(&thread, NULL, allocate_unregistered, slots);
    await_stage(1);
    assert_kept(crowd);
    stage = 2;
    pthread_join(thread, &result);
    ck_assert_ptr_eq(result, slots);
    assert_gone(crowd);
}
END_TEST

static void *exit_with_a_crowd(void *unused) {
    (void)unused;
    void **holder = GC_malloc(sizeof slots);
    crowd = crowd_in(holder, 1, 0);
    stage = 1;
    GC_pthread_exit(holder);
}

START_TEST(the_value_given_to_pthread_exit_is_a_root) {
    pthread_t thread;
    GC_pthread_create(&thread, NULL, exit_with_a_crowd, NULL);
    await_stage(1);
    usleep(10000);
    assert_kept(crowd);
    GC_pthread_detach(thread);
    for (int tries = 0; tries < 1000 && crowd_survivors(crowd) == CROWD; tries++)
        usleep(5000);
    assert_gone(crowd);
}
END_TEST

static void *block_every_signal(void *result) {
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    stage = 1;
    await_stage(2);
    return result;
}

static char story[64];

static void tell_event(GC_EventType event) {
    story[strlen(story)] = (char)('0' + event);
}

static void tell_start(void) {
    story[strlen(story)] = 's';
}

static void tell_roots(void) {
    story[strlen(story)] = 'r';
}

// Whatever callback has opened a pair is still followed by the one that closes it.
START_TEST(a_thread_that_will_not_stop_costs_only_the_collection) {
    pthread_t thread;
    GC_pthread_create(&thread, NULL, block_every_signal, NULL);
    await_stage(1);
    crowd = crowd_in(unscanned(CROWD), 1, 0);
    GC_set_on_collection_event(tell_event);
    GC_set_start_callback(tell_start);
    GC_set_push_other_roots(tell_roots);
    capture_stderr();
    assert_kept(crowd);
    ck_assert_str_eq(story, "0s67r895");
    ck_assert_str_eq(captured_stderr(), "GC Warning: Not collecting, because a thread did not stop\n");
    stage = 2;
    GC_pthread_join(thread, NULL);
    assert_gone(crowd);
}
END_TEST

enum { STACK_BYTES = 256 << 10 };
static int kept_inside, kept_outside;

static void collect_elsewhere(int signal) {
    (void)signal;
    void *frame[CROWD];
    kept_inside = crowd_survivors(crowd_in(frame, 1, 0));
    kept_outside = crowd_alive(crowd);
    GC_reachable_here(frame);
}

static void run_as_handler(stack_t stack) {
    sigaltstack(&stack, NULL);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = collect_elsewhere, .sa_flags = SA_ONSTACK}, NULL);
    raise(SIGUSR1);
}

static void run_as_coroutine(stack_t stack) {
    ucontext_t caller, coroutine;
    getcontext(&coroutine);
    coroutine.uc_stack = stack;
    coroutine.uc_link = &caller;
    makecontext(&coroutine, (void (*)(void))collect_elsewhere, 1, 0);
    swapcontext(&caller, &coroutine);
}

START_TEST(a_stack_that_nobody_announced_is_found) {
    void *frame[CROWD];
    crowd = crowd_in(frame, 1, 0);
    void *memory = _i & 1 ? GC_malloc_atomic(STACK_BYTES)
                          : mmap(NULL, STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    (_i & 2 ? run_as_coroutine : run_as_handler)((stack_t){.ss_sp = memory, .ss_size = STACK_BYTES});
    ck_assert(kept_inside == CROWD && kept_outside == CROWD);
    GC_reachable_here(frame);
    GC_reachable_here(memory);
}
END_TEST

static NOINLINE void hold_and_raise(stack_t stack) {
    void *frame[CROWD];
    crowd = crowd_in(frame, 1, 0);
    run_as_handler(stack);
    GC_reachable_here(frame);
}

START_TEST(an_announced_signal_stack_may_lie_inside_the_ordinary_one) {
    char inner[STACK_BYTES];
    GC_register_altstack(NULL, 0, inner, sizeof inner);
    hold_and_raise((stack_t){.ss_sp = inner, .ss_size = sizeof inner});
    ck_assert(kept_inside == CROWD && kept_outside == CROWD);
}
END_TEST

static int linger(struct dl_phdr_info *library, size_t size, void *unused) {
    (void)library, (void)size, (void)unused;
    return usleep(100);
}

static void *use_the_loader(void *result) {
    for (; stage < 2; stage |= 1) {
        dlclose(dlopen("libresolv.so.2", RTLD_NOW));
        dl_iterate_phdr(linger, NULL);
        usleep(100);
    }
    return result;
}

START_TEST(collections_and_the_loader_do_not_deadlock) {
    pthread_t thread;
    crowd = crowd_in(slots, 1, 0);
    GC_pthread_create(&thread, NULL, use_the_loader, NULL);
    await_stage(1);
    for (int i = 0; i < 200; i++)
        assert_kept(crowd);
    stage = 2;
    GC_pthread_join(thread, NULL);
}
END_TEST

static int strangers;

static struct GC_ms_entry *look_at_thread(GC_word *object, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                          GC_word environment) {
    (void)object, (void)limit, (void)environment;
    if (syscall(SYS_gettid) != getpid())
        strangers = 1;
    return top;
}

// A marker that libc does not know has no thread-local variables of its own, so it cannot run the program's code.
START_TEST(a_procedure_that_an_object_names_runs_on_a_real_thread) {
    enum { OBJECTS = 200000 };
    GC_word descriptor = GC_MAKE_PROC(GC_new_proc(look_at_thread), 0);
    int kind = (int)GC_new_kind(GC_new_free_list(), GC_DS_PER_OBJECT, 0, 1);
    GC_word **objects = slots[0] = GC_malloc(OBJECTS * sizeof *objects);
    for (int i = 0; i < OBJECTS; i++)
        *(objects[i] = GC_generic_malloc(56, kind)) = descriptor;
    collect();
    ck_assert_int_eq(strangers, 0);
}
END_TEST

static const char *reason;

static void exit_if_explained(const char *message) {
    _exit(strstr(message, reason) ? 42 : 1);
}

START_TEST(misuse_aborts_with_its_reason) {
    GC_set_abort_func(exit_if_explained);
    GC_INIT();
    if (_i == 0 && (reason = "GC_new_kind"))
        GC_generic_malloc(8, 9);
    if (_i == 1 && (reason = "below 4096"))
        GC_register_displacement(4096);
    if (_i == 2 && (reason = "aligned"))
        GC_register_long_link((void **)((char *)slots + 1), GC_malloc(8));
    for (int kinds = 0; _i == 3 && kinds < 32 && (reason = "32 kinds"); kinds++)
        GC_new_kind(GC_new_free_list(), 0, 1, 1);
}
END_TEST

TCase *safety_tests(void) {
    TCase *tests = tcase_create("safety");
    tcase_add_test(tests, roots_and_exclusions_have_no_limit);
    tcase_add_test(tests, a_bad_free_draws_a_warning_and_harms_nothing);
    tcase_add_loop_test(tests, a_bad_variable_is_named_and_ignored, 0, 7);
    tcase_add_test(tests, a_program_cannot_lift_the_operators_limit);
    tcase_add_test(tests, alignment_may_exceed_a_page);
    tcase_add_test(tests, freeing_an_object_cancels_its_finalizer);
    tcase_add_test(tests, a_thread_that_allocates_is_scanned_without_registering);
    tcase_add_test(tests, the_value_given_to_pthread_exit_is_a_root);
    tcase_add_test(tests, a_thread_that_will_not_stop_costs_only_the_collection);
    tcase_add_loop_test(tests, a_stack_that_nobody_announced_is_found, 0, 4);
    tcase_add_test(tests, an_announced_signal_stack_may_lie_inside_the_ordinary_one);
    tcase_add_test(tests, collections_and_the_loader_do_not_deadlock);
    tcase_add_test(tests, a_procedure_that_an_object_names_runs_on_a_real_thread);
    tcase_add_loop_exit_test(tests, misuse_aborts_with_its_reason, 42, 0, 4);
    return tests;
}
