#include "platform/stacks.h"

#include "platform/cpu.h"
#include "platform/sys.h"

#include <dlfcn.h>
#include <signal.h>
#include <ucontext.h>

extern void *__libc_stack_end;

enum { THREAD_LIMIT = 1 << 20, DESCRIPTOR_SLACK = 1 << 16 };

struct link {
    struct link *next, *previous;
};

// glibc publishes most of this for debuggers.
static struct {
    struct link *lists; // three: stacks that glibc made, stacks that the program gave, and the cache
    size_t link_offset, id_offset, descriptor_size;
} glibc;

static const uint32_t *field(const char *name) {
    const uint32_t *description = dlsym(RTLD_DEFAULT, name); // bits, count, offset
    if (!description)
        dlerror();
    return description;
}

void stacks_start(void) {
    char *globals = (char *)field("_rtld_global");
    const uint32_t *made = field("_thread_db_rtld_global__dl_stack_used");
    const uint32_t *given = field("_thread_db_rtld_global__dl_stack_user");
    const uint32_t *link = field("_thread_db_pthread_list"), *id = field("_thread_db_pthread_tid");
    const uint32_t *size = field("_thread_db_sizeof_pthread");
    if (!globals || !made || !given || !link || !id || !size || given[2] != made[2] + sizeof(struct link))
        return;
    glibc.lists = (struct link *)(globals + made[2]);
    glibc.link_offset = link[2];
    glibc.id_offset = id[2];
    glibc.descriptor_size = *size;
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
    enum { MADE, GIVEN, CACHE };
    for (int list = MADE; glibc.lists && list <= CACHE; list++) {
        const struct link *head = &glibc.lists[list], *link = head->next;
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
            // The program may have found another use for memory that it gave to a thread which has ended.
            if ((running || list != GIVEN) && find_bounds(&stack))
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
