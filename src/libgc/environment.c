#include "libgc/environment.h"

#include "libgc/log.h"
#include "libgc/messages.h"
#include "libgc/settings.h"
#include "platform/process/environment.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

static bool is_set(const char *name) {
    return environment_get(name) != NULL;
}

static bool is_zero(const char *name) {
    const char *text = environment_get(name);
    return text && strcmp(text, "0") == 0;
}

// A positive number with an optional k, m or g; 0 if there is none.
static size_t number(const char *name, size_t most) {
    static const char units[] = "kmg";
    const char *text = environment_get(name);
    if (!text)
        return 0;
    char *end;
    errno = 0;
    size_t value = strtoul(text, &end, 10);
    const char *unit = *end ? strchr(units, tolower((unsigned char)*end)) : NULL;
    int shift = unit ? 10 * (int)(unit - units + 1) : 0;
    if (isdigit((unsigned char)*text) && !errno && !end[unit != NULL] && value && value <= most >> shift)
        return value << shift;
    WARN("Ignoring %s, which is not a positive number within range", name);
    return 0;
}

static void open_log(void) {
    const char *path = environment_get("GC_LOG_FILE");
    if (!path)
        return;
    int fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (fd < 0) {
        WARN("Cannot open GC_LOG_FILE %s", path);
        return;
    }
    outputs.log = fd;
    if (!is_set("GC_ONLY_LOG_TO_FILE") || is_zero("GC_ONLY_LOG_TO_FILE"))
        outputs.out = outputs.error = fd;
}

static void read_debugging_aids(void) {
    settings.logging = is_set("GC_PRINT_STATS") || is_set("GC_PRINT_VERBOSE_STATS");
    settings.abort_on_leak = is_set("GC_ABORT_ON_LEAK");
    settings.loop_on_abort = is_set("GC_LOOP_ON_ABORT");
    settings.dump_regularly = is_set("GC_DUMP_REGULARLY");
    settings.print_address_map = is_set("GC_PRINT_ADDRESS_MAP");
    settings.ignore_gcj_info = is_set("GC_IGNORE_GCJ_INFO");
    open_log();
}

void environment_read(struct environment *environment) {
    *environment = (struct environment){
        .initial_heap = number("GC_INITIAL_HEAP_SIZE", SIZE_MAX),
        .max_heap = number("GC_MAXIMUM_HEAP_SIZE", SIZE_MAX),
        .incremental = is_set("GC_ENABLE_INCREMENTAL"),
    };
    size_t value;
    if ((value = number("GC_MARKERS", INT_MAX)))
        settings.markers = value;
    if ((value = number("GC_NPROCS", INT_MAX)))
        settings.processors = value;
    if ((value = number("GC_FREE_SPACE_DIVISOR", INT_MAX)))
        GC_free_space_divisor = value;
    if ((value = number("GC_FULL_FREQUENCY", INT_MAX)))
        GC_full_freq = (int)value;
    if ((value = number("GC_PAUSE_TIME_TARGET", INT_MAX)))
        GC_time_limit = value;
    if (is_zero("GC_UNMAP_THRESHOLD"))
        settings.unmap_threshold = 0;
    else if ((value = number("GC_UNMAP_THRESHOLD", INT_MAX)))
        settings.unmap_threshold = value;

    GC_dont_gc += is_set("GC_DONT_GC");
    GC_find_leak |= is_set("GC_FIND_LEAK");
    GC_all_interior_pointers |= is_set("GC_ALL_INTERIOR_POINTERS");
    // A leak is found by a full collection, which must then see every object that was lost.
    settings.never_incremental = is_set("GC_DISABLE_INCREMENTAL") || GC_find_leak;
    if (is_set("GC_FORCE_UNMAP_ON_GCOLLECT"))
        settings.force_unmap = !is_zero("GC_FORCE_UNMAP_ON_GCOLLECT");
    if (is_set("GC_USE_ENTIRE_HEAP"))
        GC_use_entire_heap = !is_zero("GC_USE_ENTIRE_HEAP");
    read_debugging_aids();
}
