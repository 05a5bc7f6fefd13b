// The less common spellings of allocation, stores and finalisers must behave as the common ones.
#define GC_REQUIRE_WCSDUP
#include "libgc/contract/cases.h"

#include <gc/gc_gcj.h>
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <gc/gc_typed.h>
#include <string.h>
#include <wchar.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
// Debian's libgc declares these and does not export them.
#pragma weak GC_wcsdup
#pragma weak GC_debug_wcsdup

enum { BYTES = 40, SCANNED = 1, PERMANENT = 2 };
static void *slots[CROWD];

#define ALLOCATORS(X)                                                                                                  \
    X(SCANNED, GC_malloc_ignore_off_page(BYTES))                                                                       \
    X(SCANNED, GC_malloc_stubborn(BYTES))                                                                              \
    X(0, GC_malloc_atomic_ignore_off_page(BYTES))                                                                      \
    X(SCANNED, GC_malloc_kind(BYTES, GC_I_NORMAL))                                                                     \
    X(0, GC_malloc_kind_global(BYTES, GC_I_PTRFREE))                                                                   \
    X(SCANNED, GC_generic_malloc_ignore_off_page(BYTES, GC_I_NORMAL))                                                  \
    X(SCANNED, GC_malloc_explicitly_typed_ignore_off_page(BYTES, GC_make_descriptor((GC_word[]){2}, 2)))               \
    X(0, GC_malloc_explicitly_typed_ignore_off_page(BYTES, GC_make_descriptor((GC_word[]){1}, 2)))                     \
    X(SCANNED, GC_debug_malloc_ignore_off_page(BYTES, GC_EXTRAS))                                                      \
    X(SCANNED, GC_debug_malloc_stubborn(BYTES, GC_EXTRAS))                                                             \
    X(0, GC_debug_malloc_atomic(BYTES, GC_EXTRAS))                                                                     \
    X(0, GC_debug_malloc_atomic_ignore_off_page(BYTES, GC_EXTRAS))                                                     \
    X(PERMANENT, GC_debug_malloc_atomic_uncollectable(BYTES, GC_EXTRAS))                                               \
    X(SCANNED | PERMANENT, GC_debug_generic_or_special_malloc(BYTES, 2, GC_EXTRAS))                                    \
    X(SCANNED, GC_debug_realloc_replacement(GC_debug_malloc_replacement(8), BYTES))

#define COUNT_ONE(traits, call) +1 // NOLINT(bugprone-macro-parentheses)
#define TRY_ONE(its_traits, call)                                                                                      \
    if (which-- == 0)                                                                                                  \
        return *traits = (its_traits), (call);

static void *allocate(int which, int *traits) {
    ALLOCATORS(TRY_ONE)
    return NULL;
}

static NOINLINE struct crowd *allocate_crowd(int which, int *traits) {
    struct crowd *crowd = crowd_new();
    for (int i = 0; i < CROWD; i++)
        crowd_watch(crowd, i, slots[i] = allocate(which, traits));
    return crowd;
}

START_TEST(each_allocator_gives_its_kind) {
    int traits = 0;
    GC_INIT();
    struct crowd *parents = allocate_crowd(_i, &traits), *children = crowd_in_word(slots, 1);
    assert_kept(parents);
    if (traits & SCANNED)
        assert_kept(children);
    else
        assert_gone(children);
    memset(slots, 0, sizeof slots);
    if (traits & PERMANENT)
        assert_kept(parents);
    else
        assert_gone(parents);
}
END_TEST

static struct GC_ms_entry *mark_word_1(GC_word *object, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                       GC_word has_header) {
    void **words = has_header ? GC_USR_PTR_FROM_BASE(object) : object;
    return GC_MARK_AND_PUSH(words[1], top, limit, NULL);
}

static void assert_only_word_1_holds(void) {
    struct crowd *held = crowd_in_word(slots, 1);
    assert_gone(crowd_in_word(slots, 2));
    assert_kept(held);
}

START_TEST(a_kind_can_be_made_under_the_lock) {
    GC_INIT();
    GC_alloc_lock();
    GC_word descriptor = GC_MAKE_PROC(GC_new_proc_inner(mark_word_1), 0);
    int kind = (int)GC_new_kind_inner(GC_new_free_list_inner(), descriptor, 0, 1);
    GC_alloc_unlock();
    for (int i = 0; i < CROWD; i++)
        slots[i] = GC_generic_malloc(BYTES, kind);
    assert_only_word_1_holds();
}
END_TEST

START_TEST(a_debug_object_with_a_class_table_goes_to_the_procedure) {
    static GC_word table[2];
    GC_init_gcj_malloc(0, (void *)mark_word_1);
    for (int i = 0; i < CROWD; i++)
        slots[i] = GC_debug_gcj_malloc(BYTES, table, GC_EXTRAS);
    ck_assert(*(void **)slots[0] == table && GC_get_kind_and_size(GC_base(slots[0]), NULL) == GC_gcj_debug_kind);
    ck_assert_ptr_eq((char *)GC_base(slots[0]) + GC_debug_header_size, slots[0]);
    assert_only_word_1_holds();
}
END_TEST

START_TEST(a_debug_displacement_holds_past_the_header) {
    GC_set_all_interior_pointers(0);
    GC_INIT();
    GC_debug_register_displacement(3);
    struct crowd *crowd = crowd_new();
    for (int i = 0; i < CROWD; i++) {
        slots[i] = (char *)GC_debug_malloc(BYTES, GC_EXTRAS) + 3;
        crowd_watch(crowd, i, slots[i]);
    }
    assert_kept(crowd);
    for (int i = 0; i < CROWD; i++)
        slots[i] = (char *)slots[i] + 1;
    assert_gone(crowd);
}
END_TEST

START_TEST(stores_and_steps_do_what_plain_ones_would) {
    void **holder = GC_malloc(BYTES), *cursor = holder;
    GC_change_stubborn(holder);
    GC_debug_change_stubborn(holder);
    GC_ptr_store_and_dirty(holder, slots);
    GC_debug_ptr_store_and_dirty(holder + 1, holder);
    GC_end_stubborn_change(holder);
    GC_debug_end_stubborn_change(holder);
    ck_assert(holder[0] == slots && holder[1] == holder);
    ck_assert_ptr_eq(GC_pre_incr(&cursor, sizeof *holder), holder + 1);
    ck_assert_ptr_eq(GC_post_incr(&cursor, sizeof *holder), holder + 1);
    ck_assert_ptr_eq(cursor, holder + 2);
}
END_TEST

START_TEST(wide_strings_are_copied) {
    const wchar_t *plain = GC_wcsdup(L"straw"), *guarded = GC_debug_wcsdup(L"chaff", GC_EXTRAS);
    ck_assert(wcscmp(plain, L"straw") == 0 && wcscmp(guarded, L"chaff") == 0);
    ck_assert(GC_get_kind_and_size(plain, NULL) == GC_I_PTRFREE && GC_base((void *)guarded) != guarded);
}
END_TEST

static int finalized;

static void count(void *object, void *data) {
    (void)data;
    finalized += object != GC_base(object);
}

static __typeof__(GC_register_finalizer) *const registrars[] = {
    GC_debug_register_finalizer_unreachable,
    GC_debug_register_finalizer_ignore_self,
    GC_debug_register_finalizer_no_order,
};

static NOINLINE void drop_finalizable(int which) {
    for (int i = 0; i < CROWD; i++) {
        void **object = GC_debug_malloc(BYTES, GC_EXTRAS);
        *object = which ? object : NULL;
        registrars[which](object, count, NULL, NULL, NULL);
    }
}

START_TEST(each_debug_registrar_finalizes) {
    drop_finalizable(_i);
    collect();
    ck_assert_int_ge(finalized, MOST);
}
END_TEST

static void count_if_cleared(void *object, void *data) {
    (void)data;
    finalized += !*(void **)object;
}

static NOINLINE void drop_with_inner_links(void) {
    for (int i = 0; i < CROWD; i++) {
        void **object = GC_malloc(BYTES);
        *object = slots;
        ck_assert_int_eq(GC_register_disappearing_link(object), GC_SUCCESS);
        GC_register_finalizer(object, count_if_cleared, NULL, NULL, NULL);
    }
}

static GC_push_other_roots_proc next_hook;

static void push_finalizers_too(void) {
    GC_push_finalizer_structures();
    next_hook();
}

START_TEST(a_link_may_follow_the_object_that_it_lies_in) {
    GC_INIT();
    next_hook = GC_get_push_other_roots();
    GC_set_push_other_roots(push_finalizers_too);
    drop_with_inner_links();
    collect();
    ck_assert_int_ge(finalized, MOST);
}
END_TEST

TCase *variant_tests(void) {
    TCase *tests = tcase_create("variants");
    tcase_add_loop_test(tests, each_allocator_gives_its_kind, 0, 0 ALLOCATORS(COUNT_ONE));
    tcase_add_test(tests, a_kind_can_be_made_under_the_lock);
    tcase_add_test(tests, a_debug_object_with_a_class_table_goes_to_the_procedure);
    tcase_add_test(tests, a_debug_displacement_holds_past_the_header);
    tcase_add_test(tests, stores_and_steps_do_what_plain_ones_would);
    if (GC_wcsdup)
        tcase_add_test(tests, wide_strings_are_copied);
    tcase_add_loop_test(tests, each_debug_registrar_finalizes, 0, 3);
    tcase_add_test(tests, a_link_may_follow_the_object_that_it_lies_in);
    return tests;
}
