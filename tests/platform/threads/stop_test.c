#include "platform/threads/stop.h"

#include "platform/os.h"
#include "platform/threads/signal_stacks.h"
#include "platform/threads/tasks.h"
#include "port/machine.h"
#include "support/suite.h"

#include <pthread.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define SECRET 0x1122334455667788
enum { THREADS = 5, OLD_LEAST_ALTERNATE_STACK = 2048 };

static uint64_t turns;
static unsigned ready;

static _Noreturn void turn_for_ever(void) {
    __atomic_fetch_add(&ready, 1, __ATOMIC_SEQ_CST);
    for (;; os_yield())
        __atomic_fetch_add(&turns, 1, __ATOMIC_RELAXED);
}

static void launch(void *(*body)(void *), void *argument) {
    unsigned before = RELAXED_LOAD(ready);
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, body, argument), 0);
    while (RELAXED_LOAD(ready) == before)
        os_yield();
}

// A busy machine may keep a thread from its processor for longer than the collector waits.
static void stop_all(void) {
    const char *failure = "";
    for (int tries = 0; failure && tries < 50; tries++)
        failure = stop_every_thread();
    ck_assert_pstr_eq(failure, NULL);
}

static void expect_to_stand_still_and_go_on(void) {
    stop_all();
    uint64_t seen = RELAXED_LOAD(turns);
    usleep(2000);
    ck_assert_uint_eq(RELAXED_LOAD(turns), seen);
    stop_release();
    while (RELAXED_LOAD(turns) == seen)
        os_yield();
}

static void *block_all_that_libc_allows(void *unused) {
    (void)unused;
    sigset_t all;
    memset(&all, 0xff, sizeof all);
    pthread_sigmask(SIG_SETMASK, &all, NULL);
    turn_for_ever();
}

START_TEST(threads_that_block_every_signal_are_stopped_and_can_still_change_their_ids) {
    for (int i = 0; i < THREADS; i++)
        launch(block_all_that_libc_allows, NULL);
    ck_assert_uint_eq(tasks_count(), THREADS + 1);
    expect_to_stand_still_and_go_on();
    ck_assert_int_eq(setgid(getgid()), 0);
    expect_to_stand_still_and_go_on();
}
END_TEST

static void *beget(void *unused) {
    __atomic_fetch_add(&ready, 1, __ATOMIC_SEQ_CST);
    __atomic_fetch_add(&turns, 1, __ATOMIC_RELAXED);
    pthread_detach(pthread_self());
    for (pthread_t next; pthread_create(&next, NULL, beget, NULL) != 0;)
        os_yield();
    return unused;
}

START_TEST(threads_that_start_and_end_meanwhile_do_not_slip_through) {
    launch(beget, NULL);
    launch(beget, NULL);
    for (int round = 0; round < 30; round++)
        expect_to_stand_still_and_go_on();
}
END_TEST

static void *hold_in_a_vector_register(void *unused) {
    (void)unused;
    // The value is put together in the register, so that it is nowhere else.
    machine_hold_complement_in_vector(~(uint64_t)SECRET, &ready);
    return NULL;
}

START_TEST(vector_registers_are_saved_where_the_record_says) {
    launch(hold_in_a_vector_register, NULL);
    stop_all();
    const struct stopped_thread *thread = stop_thread(0);
    ck_assert(stop_count() == 1 && stop_is_parked(thread));
    ck_assert_uint_le(thread->saved_end, thread->sp - RED_ZONE);
    uint64_t secret = SECRET;
    ck_assert_ptr_nonnull(
        memmem((void *)thread->handler_sp, thread->saved_end - thread->handler_sp, &secret, sizeof secret));
}
END_TEST

static void change_raw_mask(int how) {
    uint64_t reserved = (uint64_t)1 << (STOP_SIGNAL_RESERVED - 1);
    syscall(SYS_rt_sigprocmask, how, &reserved, NULL, sizeof reserved);
}

static void *block_by_system_call(void *unused) {
    (void)unused;
    change_raw_mask(SIG_BLOCK);
    turn_for_ever();
}

START_TEST(a_thread_that_blocks_the_signal_is_named_and_the_round_is_ended) {
    launch(block_all_that_libc_allows, NULL);
    launch(block_by_system_call, NULL);
    ck_assert_pstr_eq(stop_every_thread(), "a thread blocks the stop signal");
    ck_assert_uint_eq(stop_count(), 0);
}
END_TEST

// It stands for a thread that is starting, and gets no processor for several time slices after the request.
static void *block_while_busy(void *unused) {
    (void)unused;
    change_raw_mask(SIG_BLOCK);
    __atomic_fetch_add(&ready, 1, __ATOMIC_SEQ_CST);
    for (uint64_t pending = 0; !pending;)
        syscall(SYS_rt_sigpending, &pending, sizeof pending);
    for (uint64_t asked = os_now(); os_now() - asked < 50 * NS_PER_MS;)
        continue;
    change_raw_mask(SIG_UNBLOCK);
    turn_for_ever();
}

START_TEST(a_thread_that_blocks_the_signal_is_waited_for_while_it_is_busy) {
    launch(block_while_busy, NULL);
    ck_assert_pstr_eq(stop_every_thread(), NULL);
    ck_assert(stop_count() == 1 && stop_is_parked(stop_thread(0)));
}
END_TEST

START_TEST(a_request_that_is_still_pending_does_not_outlive_exec) {
    pid_t child = fork();
    if (child == 0) {
        change_raw_mask(SIG_BLOCK);
        stop_begin();
        if (!stop_install(STOP_SIGNAL_RESERVED, true) || !stop_request(os_thread_id()))
            _exit(2);
        execlp("grep", "grep", "-q", "^SigPnd:.0*$", "/proc/self/status", NULL);
        _exit(3);
    }
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
}
END_TEST

static char alternate[1 << 16];

static void *use_an_alternate_stack(void *size) {
    // A kernel may refuse a small one.
    sigaltstack(&(stack_t){.ss_sp = alternate, .ss_size = (size_t)size}, NULL);
    turn_for_ever();
}

START_TEST(threads_park_on_their_alternate_stacks_until_one_is_too_small) {
    launch(use_an_alternate_stack, (void *)sizeof alternate);
    stop_all();
    ck_assert_uint_lt(stop_thread(0)->handler_sp - (uintptr_t)alternate, sizeof alternate);
    stop_release();
    signal_stacks_note(OLD_LEAST_ALTERNATE_STACK);
    launch(use_an_alternate_stack, (void *)OLD_LEAST_ALTERNATE_STACK);
    stop_all();
    ck_assert_uint_ge(stop_thread(0)->handler_sp - (uintptr_t)alternate, sizeof alternate);
    stop_release();
    ck_assert_int_eq(setgid(getgid()), 0);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("stop");
    TCase *tests = tcase_create("every thread");
    tcase_add_test(tests, threads_that_block_every_signal_are_stopped_and_can_still_change_their_ids);
    tcase_add_test(tests, threads_that_start_and_end_meanwhile_do_not_slip_through);
    tcase_add_test(tests, vector_registers_are_saved_where_the_record_says);
    tcase_add_test(tests, a_thread_that_blocks_the_signal_is_named_and_the_round_is_ended);
    tcase_add_test(tests, a_thread_that_blocks_the_signal_is_waited_for_while_it_is_busy);
    tcase_add_test(tests, a_request_that_is_still_pending_does_not_outlive_exec);
    tcase_add_test(tests, threads_park_on_their_alternate_stacks_until_one_is_too_small);
    suite_add_tcase(suite, tests);
    return suite;
}
