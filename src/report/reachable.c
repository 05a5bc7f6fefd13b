// The reachable part of a report: the sites that grew, what holds their blocks, what is left at exit, and the heap
// profile.
#include "report/maker.h"
#include "report/symbols/names.h"
#include "report/symbols/symbols.h"

static struct stack shared_stack(struct maker *maker, size_t number) {
    struct site *site = &maker->sites[number];
    if (!site->shared_stack.frames)
        site->shared_stack = symbols_shared_stack(maker->dump, &maker->dump->sites[number], maker->depth);
    return site->shared_stack;
}

const char *maker_root_text(struct maker *maker, const struct group_item *root) {
    struct pool *pool = &maker->report->pool;
    if (root->kind == GROUP_GLOBAL)
        return pool_format(pool, "global %s", symbols_variable(pool, maker->dump, root->source));
    return root->kind == GROUP_THREAD ? "a thread's stack or registers" : "mapped or thread-local memory";
}

static struct path path_to(struct maker *maker, uint32_t last) {
    const struct group_item *groups = maker->dump->groups;
    size_t length = 0;
    uint32_t at = last;
    for (; at && !group_is_root(&groups[at]); at = groups[at].holder)
        length++;
    struct path path = {.root = maker_root_text(maker, &groups[at]),
                        .length = length < PATH_LIMIT ? length : PATH_LIMIT};
    path.omitted = length - path.length;
    path.steps = pool_take(&maker->report->pool, path.length, sizeof *path.steps);
    for (at = last; length-- > 0; at = groups[at].holder)
        if (length < PATH_LIMIT / 2 || length >= PATH_LIMIT / 2 + path.omitted)
            path.steps[length < PATH_LIMIT / 2 ? length : length - path.omitted] =
                shared_stack(maker, groups[at].source);
    return path;
}

struct grower {
    size_t site;
    uint64_t bytes;
};

static int by_growth(const void *a, const void *b) {
    return COMPARE(((const struct grower *)b)->bytes, ((const struct grower *)a)->bytes);
}

void maker_add_growth(struct maker *maker) {
    size_t count = maker->dump->site_count, shown = 0;
    struct grower *growers = pool_take(&maker->scratch, count, sizeof *growers);
    for (size_t i = 0; i < count; i++)
        growers[i] =
            (struct grower){i, maker_fresh_part(maker, i, GROUP_REACHABLE, maker->sites[i].all[GROUP_REACHABLE]).bytes};
    sort(growers, count, sizeof *growers, by_growth);
    for (size_t i = 0; i < count && growers[i].bytes && shown < GROWTH_LIMIT; i++) {
        size_t number = growers[i].site;
        bool is_illusion = maker->dump->has_interval && maker->dump->check.reclaiming && !maker->sites[number].gain;
        if (is_illusion || maker_suppression(maker, number, GROUP_REACHABLE))
            continue;
        struct record *record = maker_record(maker, number, GROUP_REACHABLE);
        record->tally = maker->sites[number].all[GROUP_REACHABLE];
        record->path = path_to(maker, maker->sites[number].heaviest);
        shown++;
    }
}

static bool is_runtime(const char *module) {
    return frame_is_standard(&(struct frame){.function = "", .file = "", .module = module});
}

// The linker moves a few of libc's variables into the program.
static bool is_runtimes_root(struct maker *maker, const struct group_item *root) {
    static const char *const moved[] = {"environ", "__environ", "_environ", "tzname", "__tzname", NULL};
    return root->kind == GROUP_GLOBAL &&
           (is_runtime(maker->dump->modules[place_module(root->source)].path) ||
            starts_with_any(symbols_variable(&maker->scratch, maker->dump, root->source), moved));
}

// A block is the runtime's own if the runtime both allocated it and holds it. The lists are for where that misleads:
// libc also remembers some blocks that it hands out, and keeps others in each thread's storage.
static bool is_runtimes_block(const struct stack *stack, bool held_by_runtime) {
    static const char *const handing_out[] = {"dup",      "fopen",    "fdopen",  "popen",
                                              "asprintf", "getdelim", "getline", NULL};
    static const char *const keeping[] = {"dlerror",           "strerror", "strsignal", "resolv", "pthread_setspecific",
                                          "cxa_thread_atexit", NULL};
    if (stack->depth < 2)
        return false;
    const struct frame *callee = &stack->frames[1], *entry = callee, *last = &stack->frames[stack->depth - 1];
    if (!is_runtime(callee->module))
        return starts_with(callee->function, "_GLOBAL__sub_I_eh_alloc") || // a static libstdc++'s pool
               starts_with(base_name(callee->module), "libtcmalloc");
    for (; entry < last && is_runtime(entry[1].module); entry++)
        if (contains_any(entry->function, keeping) || starts_with(base_name(entry->module), "ld-"))
            return true;
    return starts_with(base_name(entry->module), "ld-") || contains_any(entry->function, keeping) ||
           (held_by_runtime && !contains_any(entry->function, handing_out));
}

void maker_add_still_reachable(struct maker *maker) {
    const struct dump *dump = maker->dump;
    bool *is_runtimes = pool_take(&maker->scratch, dump->group_count, sizeof *is_runtimes);
    for (uint32_t i = 1; i < dump->group_count; i++) {
        const struct group_item *group = &dump->groups[i];
        if (group_is_root(group))
            is_runtimes[i] = is_runtimes_root(maker, group);
        if (group->kind != GROUP_REACHABLE)
            continue;
        struct stack stack = maker_stack(maker, group->source);
        if ((is_runtimes[i] = is_runtimes_block(&stack, is_runtimes[group->holder])))
            continue;
        struct record *record = maker_count(maker, group->source, GROUP_STILL_REACHABLE, group->tally);
        if (record && !record->path.root)
            record->path = path_to(maker, i);
    }
}

void maker_add_profile(struct maker *maker) {
    struct records *live = &maker->report->live;
    size_t count = 0;
    for (size_t i = 1; i < maker->dump->site_count; i++)
        count += maker->sites[i].all[GROUP_REACHABLE].blocks > 0;
    live->all = pool_take(&maker->report->pool, count, sizeof *live->all);
    for (size_t i = 1; i < maker->dump->site_count; i++) {
        const struct site *site = &maker->sites[i];
        struct tally tally = site->all[GROUP_REACHABLE];
        if (tally.blocks)
            live->all[live->count++] = (struct record){GROUP_REACHABLE, shared_stack(maker, i), tally, tally,
                                                       .scale = site->scale[GROUP_REACHABLE]};
    }
    live->count = records_merge(&maker->report->pool, live->all, live->count);
}
