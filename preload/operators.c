// C++'s operators new and delete, by their mangled names, so that a C program loads no C++ runtime.
//
// Only success is handled here. When memory runs out the call goes to the runtime's own operator, which tries malloc
// again, calls the new-handler and throws or catches as the standard says. And if the program or one of its libraries
// replaces any operator, every call goes where it would have gone without us, as the others are defined in terms of it.
#include "operators.h"

#include "shim.h"
#include "wrappers/resume.h"

#include "base/print.h"
#include "leaks/also/mismatches.h"
#include "leaks/watch.h"
#include "platform/elf/segments.h"
#include "platform/elf/symbols.h"

#include <malloc.h>

// X(mangled name, parameters, arguments[, alignment, whether it may return NULL]). A nothrow_t is passed by address.
#define NEW_FORMS(X, prefix)                                                                                           \
    X(prefix##m, (size_t size), (size), GRANULE, false)                                                                \
    X(prefix##mRKSt9nothrow_t, (size_t size, void *tag), (size, tag), GRANULE, true)                                   \
    X(prefix##mSt11align_val_t, (size_t size, size_t align), (size, align), align, false)                              \
    X(prefix##mSt11align_val_tRKSt9nothrow_t, (size_t size, size_t align, void *tag), (size, align, tag), align, true)
#define DELETE_FORMS(X, prefix)                                                                                        \
    X(prefix##Pv, (void *pointer), (pointer))                                                                          \
    X(prefix##Pvm, (void *pointer, size_t size), (pointer, size))                                                      \
    X(prefix##PvRKSt9nothrow_t, (void *pointer, void *tag), (pointer, tag))                                            \
    X(prefix##PvSt11align_val_t, (void *pointer, size_t align), (pointer, align))                                      \
    X(prefix##PvmSt11align_val_t, (void *pointer, size_t size, size_t align), (pointer, size, align))                  \
    X(prefix##PvSt11align_val_tRKSt9nothrow_t, (void *pointer, size_t align, void *tag), (pointer, align, tag))
#define OPERATORS(NEW, DELETE)                                                                                         \
    NEW_FORMS(NEW, _Znw) NEW_FORMS(NEW, _Zna) DELETE_FORMS(DELETE, _Zdl) DELETE_FORMS(DELETE, _Zda)

#define INDEX(name, ...) OPERATOR##name,
#define NAME(name, ...) #name,
enum operator_index { OPERATORS(INDEX, INDEX) OPERATOR_COUNT };
static const char *const names[] = {OPERATORS(NAME, NAME)};

// Settled once, from the modules loaded at start-up. Racing threads reach the same answer.
static enum { UNSETTLED, STANDARD, PAIRED /* for --also=mismatches */, REPLACED } operators;
// If REPLACED, the definitions that ours hide, where a start-up module has one.
static void *hidden[OPERATOR_COUNT];

static bool is_runtime(const struct link_map *module) {
    return module_symbol(module, "_ZSt15get_new_handlerv") != NULL;
}

// Another allocator, whose operators give way to ours as its malloc does.
static bool is_allocator(const struct link_map *module) {
    return module_symbol(module, "malloc") != NULL;
}

static bool defines_operator(const struct link_map *module) {
    for (int i = 0; i < OPERATOR_COUNT; i++)
        if (module_symbol(module, names[i]))
            return true;
    return false;
}

static void *find_after_us(enum operator_index index, bool runtime_only) {
    for (const struct link_map *module = module_own(); module && (module = module->l_next);) {
        void *found = module_symbol(module, names[index]);
        if (found && (!is_allocator(module) || !shim.started) && (!runtime_only || is_runtime(module)))
            return found;
    }
    return NULL;
}

static void settle(void *unused) {
    (void)unused;
    bool replaced = !shim.started, before_us = true;
    for (const struct link_map *module = module_first(), *own = module_own(); module; module = module->l_next) {
        if (module == own)
            before_us = false;
        else if (before_us)
            replaced |= is_allocator(module) || defines_operator(module);
        else
            replaced |= !is_allocator(module) && !is_runtime(module) && defines_operator(module);
    }
    for (int i = 0; replaced && i < OPERATOR_COUNT; i++)
        hidden[i] = find_after_us(i, false);
    bool paired = shim.options.mode == MODE_LEAKS && shim.options.also & ALSO_MISMATCHES;
    if (paired && replaced && shim.started)
        print_warning("%s replaces an operator new or delete, so its mismatches are not checked", watch_program_name());
    __atomic_store_n(&operators, replaced ? REPLACED : paired ? PAIRED : STANDARD, __ATOMIC_RELEASE);
}

void operators_settle(void) {
    if (__atomic_load_n(&operators, __ATOMIC_ACQUIRE) == UNSETTLED) {
        shim_start();
        segments_hold(settle, NULL);
    }
}

struct search {
    enum operator_index index;
    void *found;
};

static void search_all_modules(void *argument) {
    struct search *search = argument;
    search->found = find_after_us(search->index, true);
}

// The runtime may have come with a plugin, outside the global scope, and may leave with it: so this is not cached.
static void *runtime_operator(enum operator_index index) {
    struct search search = {index, NULL};
    segments_hold(search_all_modules, &search);
    return search.found;
}

// The definition that takes the call in our place, or NULL.
__attribute__((cold)) static void *substitute(enum operator_index index) {
    operators_settle();
    if (operators != REPLACED)
        return NULL;
    return hidden[index] ? hidden[index] : runtime_operator(index);
}

static inline bool all_is_standard(void) {
    return __builtin_expect(__atomic_load_n(&operators, __ATOMIC_RELAXED) == STANDARD, 1);
}

// With no runtime in sight there is nothing to throw with.
static void *without_runtime(bool may_return_null) {
    if (!may_return_null)
        print_fatal("operator new is out of memory, and no C++ runtime is loaded to throw std::bad_alloc");
    return NULL;
}

#define ALLOCATE(size, alignment) ((alignment) > GRANULE ? memalign(alignment, size) : shim_malloc(size))
#define DEFINE_NEW(name, parameters, arguments, alignment, may_return_null)                                            \
    WRAPPER void *name parameters {                                                                                    \
        __typeof__(name) *other = NULL;                                                                                \
        void *pointer = NULL;                                                                                          \
        if (all_is_standard())                                                                                         \
            pointer = ALLOCATE(size, alignment);                                                                       \
        else if (!(other = substitute(OPERATOR##name)) && (pointer = ALLOCATE(size, alignment)) &&                     \
                 operators == PAIRED)                                                                                  \
            mismatches_allocated(pointer, #name);                                                                      \
        if (__builtin_expect(pointer != NULL, 1))                                                                      \
            return pointer;                                                                                            \
        other = other ? (void *)other : runtime_operator(OPERATOR##name);                                              \
        return other ? other arguments : without_runtime(may_return_null);                                             \
    }
#define DEFINE_DELETE(name, parameters, arguments)                                                                     \
    WRAPPER void name parameters {                                                                                     \
        __typeof__(name) *other = NULL;                                                                                \
        if (!all_is_standard() && !(other = substitute(OPERATOR##name)) && operators == PAIRED)                        \
            mismatches_releasing(pointer, #name);                                                                      \
        if (other)                                                                                                     \
            other arguments;                                                                                           \
        else                                                                                                           \
            shim_free(pointer);                                                                                        \
    }
OPERATORS(DEFINE_NEW, DEFINE_DELETE)
