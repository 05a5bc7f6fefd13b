#include "libgc/own/cases.h"

#include <gc/gc_mark.h>

// Where the build put the two forms of plugin.c.
#ifndef PLUGINS
#define PLUGINS "tests/libgc/own/.libs"
#endif

// The room that glibc keeps spare in the static block is small, so a crowd hangs from one variable.
typedef void **place_finder(void);

static __thread void *variable;
static pthread_key_t key;

static void **own_variable(void) {
    return &variable;
}

static place_finder *load(const char *path) {
    void *plugin = dlopen(path, RTLD_NOW);
    ck_assert_msg(plugin, "%s", dlerror());
    return (place_finder *)dlsym(plugin, "plugin_slots");
}

// Null stands for a thread-specific key.
static place_finder *find_place;
static struct crowd *crowd;
static pthread_barrier_t turn;

static NOINLINE void hold(bool holding) {
    void **holder = holding ? GC_malloc(CROWD * sizeof *holder) : NULL;
    if (holding)
        crowd = crowd_in(holder, 1, 0);
    if (find_place)
        *find_place() = holder;
    else
        pthread_setspecific(key, holder);
}

static void *wait_twice(void *unused) {
    pthread_barrier_wait(&turn);
    pthread_barrier_wait(&turn);
    return unused;
}

// Its registers and dead frames must not be what holds the crowd, so it waits where those are not scanned.
static void *hold_then_drop(struct GC_stack_base *base, void *unused) {
    GC_register_my_thread(base);
    for (int holding = 1; holding >= 0; holding--) {
        hold(holding);
        GC_clear_stack(NULL);
        GC_do_blocking(wait_twice, NULL);
    }
    GC_unregister_my_thread();
    return unused;
}

// It registers with a base that leaves out the top of its stack, where its variables are.
static void *run_foreign(void *unused) {
    return GC_call_with_stack_base(hold_then_drop, unused);
}

#undef pthread_create
#undef pthread_join

START_TEST(thread_local_variables_are_roots) {
    enum { IN_PROGRAM, IN_DYNAMIC_BLOCK, IN_STATIC_BLOCK, UNDER_KEY, PLACES };
    GC_INIT();
    pthread_key_create(&key, NULL);
    int place = _i % PLACES;
    if (place != UNDER_KEY)
        find_place = place == IN_PROGRAM
                         ? own_variable
                         : load(place == IN_DYNAMIC_BLOCK ? PLUGINS "/dynamic.so" : PLUGINS "/static.so");
    if (_i < PLACES) {
        hold(true);
        assert_kept(crowd);
        hold(false);
        assert_gone(crowd);
        return;
    }
    pthread_t thread;
    pthread_barrier_init(&turn, NULL, 2);
    pthread_create(&thread, NULL, run_foreign, NULL);
    pthread_barrier_wait(&turn);
    assert_kept(crowd);
    wait_twice(NULL);
    assert_gone(crowd);
    pthread_barrier_wait(&turn);
    pthread_join(thread, NULL);
}
END_TEST

// The second library is given the number of the first, which the thread's table has not yet heard of.
START_TEST(an_unloaded_plugins_variables_do_no_harm) {
    GC_INIT();
    void *first = dlopen(PLUGINS "/static.so", RTLD_NOW);
    ck_assert_ptr_nonnull(((place_finder *)dlsym(first, "plugin_slots"))());
    dlclose(first);
    find_place = load(PLUGINS "/dynamic.so");
    collect();
    hold(true);
    assert_kept(crowd);
}
END_TEST

TCase *thread_local_tests(void) {
    TCase *tests = tcase_create("thread-local");
    tcase_add_loop_test(tests, thread_local_variables_are_roots, 0, 8);
    tcase_add_test(tests, an_unloaded_plugins_variables_do_no_harm);
    return tests;
}
