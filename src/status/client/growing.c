#include "status/client/growing.h"

#include "base/amount.h"
#include "base/bits.h"
#include "platform/os.h"

// Less than this, in bytes and as a part of what is resident, is the ordinary coming and going of a steady program.
#define LEAST_GROWTH MB
enum { GROWTH_DIVISOR = 200 };
// Every process has some size, so with no earlier mark to compare it takes more.
#define LEAST_SIZE (8 * MB)

enum grower { GROWER_LIVE, GROWER_LOST, GROWER_FREE, GROWER_STACKS, GROWER_MAPPINGS, GROWER_FILES, GROWERS };

static const struct {
    const char *name;
    const char *command_shows; // NULL if gleaner leaks cannot help
    const char *otherwise;
} growers[GROWERS] = {
    [GROWER_LIVE] = {"blocks that are still reachable, which no collector can take", "the line and the holder", NULL},
    [GROWER_LOST] = {"blocks that the program loses", "the line", NULL},
    [GROWER_FREE] = {"free space in the heap", NULL,
                     "It is reused for new blocks, or given back once whole pages are free"},
    [GROWER_STACKS] = {"the stacks of threads, running or never joined", "the line that starts them", NULL},
    [GROWER_MAPPINGS] = {"the program's own mappings", "the line that maps them", NULL},
    [GROWER_FILES] = {"mapped files", NULL, "The kernel takes those pages back when it needs them"},
};

// Runtimes and libraries that serve small objects from memory of their own, in which Gleaner sees no blocks.
static const struct pool {
    const char *files[2]; // how the name of its executable or library begins
    enum grower shows_as;
    const char *name, *setting, *otherwise;
} pools[] = {
    {{"python3", "libpython3"}, GROWER_MAPPINGS, "Python's small objects", "PYTHONMALLOC=malloc", NULL},
    {{"php", "libphp"}, GROWER_MAPPINGS, "PHP's values", "USE_ZEND_ALLOC=0", NULL},
    {{"node", "libnode.so"}, GROWER_MAPPINGS, "JavaScript's objects", NULL, "node --heapsnapshot-signal=SIGUSR2"},
    {{"libjvm.so"}, GROWER_MAPPINGS, "Java's objects", NULL, "jcmd PID GC.class_histogram"},
    {{"libglib-2.0.so"}, GROWER_LIVE, "the small objects of GLib before 2.76", "G_SLICE=always-malloc", NULL},
};

static bool uses_pool(const struct inspected *process, const struct pool *pool) {
    return inspect_has_code_of(process, pool->files[0]) ||
           (pool->files[1] && inspect_has_code_of(process, pool->files[1]));
}

static const struct pool *closed_pool(const struct inspected *process, enum grower grower) {
    for (const struct pool *pool = pools; pool < pools + COUNT_OF(pools); pool++)
        if (pool->shows_as == grower && uses_pool(process, pool) &&
            !(pool->setting && inspect_has_setting(process, pool->setting)))
            return pool;
    return NULL;
}

static void sizes_at(const struct breakdown *mark, double sizes[GROWERS]) {
    double heap = (double)(mark->live + mark->lost + mark->free);
    sizes[GROWER_LIVE] = (double)mark->live;
    sizes[GROWER_LOST] = (double)mark->lost_ever;
    sizes[GROWER_FREE] = (double)mark->free;
    sizes[GROWER_STACKS] = (double)mark->stacks;
    sizes[GROWER_FILES] = (double)mark->files;
    // Gleaner's own tables are in this too, but they grow only by a small part of what the heap does.
    sizes[GROWER_MAPPINGS] = (double)mark->resident - heap - sizes[GROWER_STACKS] - sizes[GROWER_FILES];
}

// Returns the seconds since an earlier mark, or else 0, and the gains are then since the start.
static double find_gains(const struct figures *figures, double gains[GROWERS]) {
    const struct status_marks *marks = &figures->facts->marks;
    if (!figures->not_marked_because && marks->latest.began_at - marks->older.began_at >= NS_PER_S) {
        double before[GROWERS];
        sizes_at(&marks->older, before);
        sizes_at(&marks->latest, gains);
        for (enum grower grower = 0; grower < GROWERS; grower++)
            gains[grower] -= before[grower];
        return (double)(marks->latest.began_at - marks->older.began_at) / NS_PER_S;
    }
    gains[GROWER_LIVE] = (double)figures->parts[PART_LIVE];
    gains[GROWER_LOST] = (double)figures->lost_ever;
    gains[GROWER_FREE] = (double)figures->parts[PART_FREE];
    gains[GROWER_STACKS] = (double)figures->others[OTHER_STACKS];
    gains[GROWER_MAPPINGS] = (double)figures->others[OTHER_MAPPINGS];
    gains[GROWER_FILES] = 0; // mostly its code
    return 0;
}

static void print_next_step(struct printer *out, const struct figures *figures, enum grower grower) {
    const struct pool *pool = closed_pool(figures->process, grower);
    if (pool && pool->setting)
        print(out, "That may be the pool for %s: start it with %s to open the pool to Gleaner.\n", pool->name,
              pool->setting);
    else if (pool)
        print(out, "That may be the heap for %s, which only the runtime can explain: see %s.\n", pool->name,
              pool->otherwise);
    if (grower == GROWER_LOST && figures->health == HEALTH_WORKING)
        print(out, "They are being reclaimed. ");
    if (growers[grower].command_shows)
        print(out, "To see %s, run gleaner leaks --pid %d twice, a while apart.\n", growers[grower].command_shows,
              figures->process->pid);
    else
        print(out, "%s.\n", growers[grower].otherwise);
}

// A client of libgc loses blocks by design, and takes no request for its stacks.
void status_print_growing(struct printer *out, const struct figures *figures) {
    if (figures->facts->beacon.face != FACE_PRELOAD)
        return;
    double gains[GROWERS], seconds = find_gains(figures, gains);
    enum grower most = 0;
    for (enum grower grower = 0; grower < GROWERS; grower++)
        most = gains[grower] > gains[most] ? grower : most;
    if (gains[most] < (double)(seconds ? max_size(LEAST_GROWTH, figures->resident / GROWTH_DIVISOR) : LEAST_SIZE)) {
        if (seconds)
            print(out, "Nothing has grown much in the last %s.\n", amount_of_time(seconds).text);
        else
            print(out, "Nothing has grown much since it started.\n");
        return;
    }
    if (seconds)
        print(out, "What is growing most, by %s in the last %s, is %s.\n", amount_of_bytes(gains[most]).text,
              amount_of_time(seconds).text, growers[most].name);
    else
        print(out, "What has grown most since it started, to %s, is %s.\n", amount_of_bytes(gains[most]).text,
              growers[most].name);
    print_next_step(out, figures, most);
}
