#include "leaks/unwind/unwind.h"

#include "base/bits.h"
#include "leaks/unwind/late_load.h"
#include "platform/arch/cpu.h"
#include "platform/arch/frames.h"
#include "platform/elf/rebinding.h"
#include "platform/elf/symbols.h"
#include "platform/sys.h"

#include <dlfcn.h>
#include <string.h>

#define LIBRARY "libunwind.so.8"
#define QUOTED(name) #name
#define SYMBOL_OF(name) QUOTED(name) // libunwind's names are macros for its symbols
#define FIND(module, name) ((__typeof__(name) *)module_symbol(module, SYMBOL_OF(name)))

enum { WORD = sizeof(uintptr_t) };

static struct {
    __typeof__(unw_init_local) *init;
    __typeof__(unw_step) *step;
    __typeof__(unw_get_reg) *read_register;
    __typeof__(unw_get_save_loc) *locate_register;
    __typeof__(unw_get_proc_info) *describe;
    uintptr_t coroutine_mark;
    bool loaded;
} library;

// Forgotten at the start of each walk.
static THREAD_LOCAL uintptr_t readable_page;

static bool is_readable(uintptr_t address) {
    uintptr_t page = address >> PAGE_SHIFT;
    if (page && page == readable_page && (address + sizeof(long) - 1) >> PAGE_SHIFT == page)
        return true;
    if (!page || !sys_can_read(address))
        return false;
    readable_page = page;
    return true;
}

// It takes the place of libunwind's own, which needs the pipe. A program that links libunwind shares our copy, and
// comes here too: its exceptions write the registers of the frame that catches them.
static int access_memory(unw_addr_space_t space, unw_word_t address, unw_word_t *value, int writing, void *argument) {
    (void)space, (void)argument;
    if (writing)
        memcpy((void *)address, value, sizeof *value);
    else if (is_readable(address))
        memcpy(value, (const void *)address, sizeof *value);
    else
        return -UNW_EINVAL;
    return 0;
}

static int refuse_call(void) {
    errno = ENOSYS;
    return -1;
}

// libunwind tests addresses with these calls, and tries them when it starts. The program would see the two ends of the
// pipe, and if it closed them libunwind would write into whatever took their numbers. systemd's filter kills for
// mincore.
static bool start_without_probes(const struct link_map *module) {
    static const char *const probes[] = {"pipe", "pipe2", "mincore", "msync"};
    for (size_t i = 0; i < COUNT_OF(probes); i++)
        if (!rebind_import(module, probes[i], refuse_call))
            return false;
    unw_addr_space_t space = *FIND(module, unw_local_addr_space);
    // Rules are remembered by our caller, which also knows when a module goes.
    FIND(module, unw_set_caching_policy)(space, UNW_CACHE_NONE);
    FIND(module, unw_get_accessors)(space)->access_mem = access_memory;
    return true;
}

void unwind_find_coroutine_mark(void) {
    uintptr_t stack[16];
    ucontext_t context = {.uc_stack = {.ss_sp = stack, .ss_size = sizeof stack}};
    makecontext(&context, unwind_find_coroutine_mark, 0);
    library.coroutine_mark = ~frames_coroutine_return(&context);
    explicit_bzero(stack, sizeof stack); // a copy left here would look like a coroutine
    explicit_bzero(&context, sizeof context);
}

uintptr_t unwind_coroutine_mark(void) {
    return ~library.coroutine_mark;
}

static const char *adopt(const struct link_map *module) {
    library.init = FIND(module, unw_init_local);
    library.step = FIND(module, unw_step);
    library.read_register = FIND(module, unw_get_reg);
    library.locate_register = FIND(module, unw_get_save_loc);
    library.describe = FIND(module, unw_get_proc_info);
    if (!library.init || !library.step || !library.read_register || !library.locate_register || !library.describe)
        return LIBRARY " is not the libunwind that Gleaner was built for";
    library.loaded = start_without_probes(module);
    return library.loaded ? NULL : LIBRARY " cannot be kept from opening descriptors";
}

const char *unwind_load(void) {
    unwind_find_coroutine_mark();
    const struct link_map *module = dlopen(LIBRARY, RTLD_NOW | RTLD_LOCAL);
    return module ? adopt(module) : dlerror();
}

bool unwind_load_late(const char **obstacle) {
    struct late_load load = late_load(LIBRARY);
    *obstacle = load.module ? adopt(load.module) : load.obstacle;
    return library.loaded;
}

struct walk {
    unw_context_t context;
    unw_cursor_t cursor;
};

static bool begin(struct walk *walk, struct frame_state frame) {
    readable_page = 0;
    walk->context = (unw_context_t){0};
    frames_set(&walk->context, frame.ip, frame.sp, frame.bp, frame.link);
    return library.loaded && library.init(&walk->cursor, &walk->context) == 0;
}

static uintptr_t value_of(struct walk *walk, int number) {
    unw_word_t value = 0;
    library.read_register(&walk->cursor, number, &value);
    return value;
}

// Where a register was saved on the stack between `low` and `high`, or 0.
static uintptr_t slot_of(struct walk *walk, int number, uintptr_t low, uintptr_t high) {
    unw_save_loc_t place;
    bool found = library.locate_register(&walk->cursor, number, &place) == 0 && place.type == UNW_SLT_MEMORY;
    return found && place.u.addr >= low && place.u.addr < high ? place.u.addr : 0;
}

static bool returns_from_signal(uintptr_t ip) {
    return is_readable(ip) && is_readable(ip + SIGNAL_RETURN_BYTES - WORD) && frames_return_from_signal(ip);
}

// A coroutine's stack begins with a made-up return address, above which there may be nothing to read.
static bool follows_call(uintptr_t ip) {
    return ip != unwind_coroutine_mark() && is_readable(ip - WORD) && frames_follow_call(ip);
}

bool unwind_is_return_address(uintptr_t ip) {
    readable_page = 0;
    return follows_call(ip) || returns_from_signal(ip);
}

bool unwind_guess_finds_sp(void) {
    return !frames_distance_is_fixed((uintptr_t)4 * WORD);
}

struct frame_state unwind_interrupted(struct frame_state signal_frame) {
    const ucontext_t *saved = context_of_signal_frame(signal_frame.sp);
    return (struct frame_state){context_ip(saved) + 1, context_sp(saved), context_frame_pointer(saved),
                                context_link(saved)};
}

static const struct frame_rule outermost = {.shape = FRAME_OUTERMOST}, irregular = {.shape = FRAME_IRREGULAR};

// Without a table libunwind describes a function of one byte.
static bool has_table(struct frame_state frame) {
    struct walk walk;
    unw_proc_info_t code;
    return begin(&walk, frame) && library.describe(&walk.cursor, &code) == 0 && code.end_ip - code.start_ip > 1;
}

static struct frame_rule rule_of_step(struct frame_state frame) {
    struct walk walk;
    if (!begin(&walk, frame))
        return outermost;
    int stepped = library.step(&walk.cursor);
    uintptr_t sp = value_of(&walk, UNW_REG_SP);
    // On AArch64, libunwind before 1.7 cannot read the table of a function that signs its return address, and says that
    // the stack ends there. A stack that really ends has no frame pointer.
    bool misread = stepped == 0 && frame.bp && !unwind_guess_finds_sp();
    if (stepped <= 0)
        return stepped == 0 && !misread ? outermost : GUESSED_RULE;
    uintptr_t ip_slot = slot_of(&walk, FRAMES_RETURN, frame.sp, sp), bp_slot = slot_of(&walk, FRAMES_BP, frame.sp, sp);
    bool linked = bp_slot && bp_slot == frame.bp;
    uintptr_t size = sp - (linked ? frame.bp : frame.sp);
    if (size > LARGEST_FRAME || !ip_slot || (!bp_slot && value_of(&walk, FRAMES_BP) != frame.bp) ||
        (linked && !frames_distance_is_fixed(size)))
        return irregular;
    return (struct frame_rule){.size = (uint16_t)(size / WORD),
                               .saved_ip = (uint16_t)((sp - ip_slot) / WORD),
                               .saved_bp = (uint16_t)(bp_slot ? (sp - bp_slot) / WORD : 0),
                               .shape = linked ? FRAME_LINKED : FRAME_FIXED};
}

struct frame_rule unwind_learn(struct frame_state frame, bool interrupted) {
    readable_page = 0;
    if (!library.loaded)
        return outermost;
    if (returns_from_signal(frame.ip))
        return (struct frame_rule){.shape = FRAME_SIGNAL};
    if (!interrupted && !follows_call(frame.ip))
        return outermost;
    // Where there is no table libunwind follows the frame pointer, which never gives a fixed frame. Asking whether
    // there is one costs as much again as the step.
    struct frame_rule rule = rule_of_step(frame);
    return rule.shape == FRAME_FIXED || has_table(frame) ? rule : GUESSED_RULE;
}

struct frame_state unwind_step(struct frame_state frame) {
    struct walk walk;
    if (!begin(&walk, frame) || library.step(&walk.cursor) <= 0)
        return (struct frame_state){0};
    return (struct frame_state){.ip = cpu_plain_return_address(value_of(&walk, UNW_REG_IP)),
                                .sp = value_of(&walk, UNW_REG_SP),
                                .bp = value_of(&walk, FRAMES_BP)};
}

bool unwind_live_frame(bool (*passed_over)(uintptr_t ip), struct live_frame *live) {
    static const int kept[] = {FRAMES_KEPT};
    struct walk walk = {0};
    readable_page = 0;
    frames_save(&walk.context);
    if (!library.loaded || library.init(&walk.cursor, &walk.context) != 0)
        return false;
    uintptr_t own_ip = value_of(&walk, UNW_REG_IP), ip;
    do {
        live->sp = value_of(&walk, UNW_REG_SP);
        for (size_t i = 0; i < KEPT_REGISTERS; i++)
            live->registers[i] = i < sizeof kept / sizeof *kept ? value_of(&walk, kept[i]) : 0;
        ip = cpu_plain_return_address(value_of(&walk, UNW_REG_IP));
    } while (passed_over(ip) && !returns_from_signal(ip) && (ip == own_ip || follows_call(ip)) &&
             library.step(&walk.cursor) > 0);
    return true;
}
