#include "leaks/stacks.h"

#include "leaks/unwind/elf_file.h"
#include "leaks/unwind/images.h"
#include "platform/arch/cpu.h"
#include "platform/os.h"
#include "platform/sys.h"

#include <dlfcn.h>
#include <signal.h>
#include <string.h>
#include <ucontext.h>

extern void *__libc_stack_end;

enum { THREAD_LIMIT = 1 << 20, DESCRIPTOR_SLACK = 1 << 16 };

struct link {
    struct link *next, *previous;
};

// glibc's lists of threads: on stacks that it made, on stacks that the program gave, and its cache of unused stacks.
enum list { MADE, GIVEN, CACHE, LISTS };

// glibc publishes most of this for debuggers.
static struct {
    const struct link *lists[LISTS]; // all of them, or none
    size_t link_offset, id_offset, descriptor_size;
} glibc;

// The names that describe all that. The first three are the lists themselves, where they are variables of libpthread's.
// They moved into the loader's globals in 2.33, and the cache followed in 2.34.
enum name { MADE_FIELD = LISTS, GIVEN_FIELD, LINK_FIELD, ID_FIELD, DESCRIPTOR_SIZE, NAMES };
static const char *const names[NAMES] = {
    [MADE] = "stack_used",
    [GIVEN] = "__stack_user",
    [CACHE] = "stack_cache",
    [MADE_FIELD] = "_thread_db_rtld_global__dl_stack_used",
    [GIVEN_FIELD] = "_thread_db_rtld_global__dl_stack_user",
    [LINK_FIELD] = "_thread_db_pthread_list",
    [ID_FIELD] = "_thread_db_pthread_tid",
    [DESCRIPTOR_SIZE] = "_thread_db_sizeof_pthread",
};

static uintptr_t exported(const char *name) {
    void *address = dlsym(RTLD_DEFAULT, name);
    if (!address)
        dlerror();
    return (uintptr_t)address;
}

// Before 2.34 none of the names is exported. Distributions leave them in libpthread's file, as gdb needs them too.
static void look_in_libpthread(const struct image *image, void *context) {
    uintptr_t *addresses = context;
    if (strcmp(basename(image->name), "libpthread.so.0") != 0)
        return;
    int file = os_open(image->name);
    elf_file_symbols(file, names, addresses, NAMES);
    os_close(file);
    for (uintptr_t *address = addresses; address < addresses + NAMES; address++)
        *address = *address && image_span_holds(&image->span, *address + image->bias) ? *address + image->bias : 0;
}

// A field is described by its size in bits, its count and its offset.
static size_t offset_of_field(uintptr_t description) {
    return ((const uint32_t *)description)[2];
}

void stacks_start(void) {
    uintptr_t found[NAMES] = {0}, globals = exported("_rtld_global");
    for (int name = LISTS; name < NAMES; name++)
        found[name] = exported(names[name]);
    if (!found[DESCRIPTOR_SIZE])
        images_each(look_in_libpthread, found);
    if (globals && found[MADE_FIELD] && found[GIVEN_FIELD]) {
        found[MADE] = globals + offset_of_field(found[MADE_FIELD]);
        found[GIVEN] = globals + offset_of_field(found[GIVEN_FIELD]);
        // There the cache has no description, but it has always come next.
        if (!found[CACHE] && found[GIVEN] == found[MADE] + sizeof(struct link))
            found[CACHE] = found[GIVEN] + sizeof(struct link);
    }
    if (!found[MADE] || !found[GIVEN] || !found[CACHE] || !found[LINK_FIELD] || !found[ID_FIELD] ||
        !found[DESCRIPTOR_SIZE])
        return;
    for (int list = MADE; list < LISTS; list++)
        glibc.lists[list] = (const struct link *)found[list];
    glibc.link_offset = offset_of_field(found[LINK_FIELD]);
    glibc.id_offset = offset_of_field(found[ID_FIELD]);
    glibc.descriptor_size = *(const uint32_t *)found[DESCRIPTOR_SIZE];
}

// The stack's address and size are neighbours in the descriptor, at an offset that is not published. They are the
// pair that puts the descriptor at the top.
static bool find_bounds(struct thread_stack *stack) {
    const uintptr_t *words = (const uintptr_t *)stack->descriptor;
    for (size_t i = glibc.descriptor_size / sizeof *words - 1; i-- > 0;) {
        stack->low = words[i];
        stack->high = words[i] + words[i + 1];
        if (words[i] && words[i + 1] < words[i] && stack->low < stack->descriptor &&
            stack->high - (stack->descriptor + glibc.descriptor_size) < DESCRIPTOR_SLACK)
            return true;
    }
    return false;
}

void stacks_each(void (*visit)(const struct thread_stack *stack, void *context), void *context) {
    for (int list = MADE; list < LISTS && glibc.lists[list]; list++) {
        const struct link *head = glibc.lists[list], *link = head->next;
        for (int count = 0; link && link != head && count < THREAD_LIMIT; link = link->next, count++) {
            struct thread_stack stack = {.descriptor = (uintptr_t)link - glibc.link_offset};
            // Where the variables lie below it, the descriptor begins with its own address and then their table's.
            const uintptr_t *header = (const uintptr_t *)stack.descriptor;
            if (!TLS_ABOVE_DESCRIPTOR && header[0] != stack.descriptor)
                break;
            bool running = *(const int *)(stack.descriptor + glibc.id_offset) > 0;
            stack.use = running ? STACK_RUNNING : list == CACHE ? STACK_CACHED : STACK_UNJOINED;
            // Where they lie above it, a control block of two words comes between, and begins with that table's
            // address.
            const uintptr_t *after = (const uintptr_t *)(stack.descriptor + glibc.descriptor_size);
            stack.descriptor_end = (uintptr_t)(TLS_ABOVE_DESCRIPTOR ? after + 2 : after);
            stack.storage_table = TLS_ABOVE_DESCRIPTOR ? after[0] : header[1];
            // The program may have found another use for memory that it gave to a thread which has ended, so only
            // its descriptor counts.
            stack.low = stack.descriptor;
            stack.high = stack.descriptor_end;
            if ((!running && list == GIVEN) || find_bounds(&stack))
                visit(&stack, context);
        }
    }
}

uintptr_t stacks_main_top(void) {
    return (uintptr_t)__libc_stack_end;
}

struct interruption interruption_of(const void *signal_context) {
    const ucontext_t *context = signal_context;
    struct interruption found = {
        .ip = context_ip(context), .sp = context_sp(context), .in_system_call = context_in_system_call(context)};
    context_call_registers(context, found.registers);
    found.on_alternate_stack = found.sp - (uintptr_t)context->uc_stack.ss_sp < context->uc_stack.ss_size;
    return found;
}

bool stack_is_alternate(void) {
    stack_t stack = {0};
    SYS_CALL(SYS_sigaltstack, NULL, &stack);
    return (uintptr_t)__builtin_frame_address(0) - (uintptr_t)stack.ss_sp < stack.ss_size;
}
