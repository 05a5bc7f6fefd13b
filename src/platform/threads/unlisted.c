#include "platform/threads/unlisted.h"

#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/proc/lines.h"
#include "platform/sys.h"
#include "platform/threads/tasks.h"

#include <string.h>

// The highest that the kernel's pid_max can be.
enum { MOST_IDS = 1 << 22 };
// Numbers that are tried between two readings of the count, which takes about as long as a hundred tries.
enum { TRIES_PER_COUNT = 4096 };
enum { MOST_THREADS = 1 << 16 };

static struct {
    int *ids;
    unsigned count;
    int cursor; // the last number that was tried
    int id_limit;
} known;

// A file that is shared with other readers is read in one call.
unsigned unlisted_count(void) {
    enum { FIELDS_TO_COUNT = 18, STAT_BYTES = 512 }; // after the name, which is in parentheses and may hold anything
    char text[STAT_BYTES];
    const char *at = os_read_text("/proc/self/stat", text, sizeof text) ? strrchr(text, ')') : NULL;
    for (int i = 0; at && i < FIELDS_TO_COUNT; i++)
        at = strchr(at + 1, ' ');
    uint64_t count = 0;
    return at && strchr(at + 1, ' ') && line_number_after(at, "", 10, &count) ? (unsigned)count : 0;
}

static bool is_ours(int process, int id) {
    return SYS_CALL(SYS_tgkill, process, id, 0) == 0;
}

static bool note(int id) {
    for (unsigned i = 0; i < known.count; i++)
        if (known.ids[i] == id)
            return true;
    if (known.count < MOST_THREADS)
        known.ids[known.count++] = id;
    known.cursor = id;
    return true;
}

void unlisted_prepare(void) {
    uint64_t limit = lines_number("/proc/sys/kernel/pid_max", "");
    if (!known.id_limit)
        known.id_limit = limit && limit < MOST_IDS ? (int)limit : MOST_IDS;
    if (known.ids || (known.ids = memory_map(MOST_THREADS * sizeof *known.ids)))
        tasks_each(note);
}

static void forget_ended(int process) {
    unsigned left = 0;
    for (unsigned i = 0; i < known.count; i++)
        if (is_ours(process, known.ids[i]))
            known.ids[left++] = known.ids[i];
    known.count = left;
}

// The kernel gives out numbers in turn, so a new thread has one after that of the last. The search thus costs one call
// for each process that the machine has started in between. The count is read before the known threads are checked, so
// that one which ends is not searched for all the way round.
bool unlisted_each(bool (*visit)(int id)) {
    int process = os_process_id();
    unsigned count = 0;
    if (!known.ids)
        return false;
    for (int tries = 0; tries <= known.id_limit; tries++) {
        if (tries % TRIES_PER_COUNT == 0) {
            count = unlisted_count();
            forget_ended(process);
        }
        if (known.count >= count)
            break;
        known.cursor = known.cursor % known.id_limit + 1;
        if (is_ours(process, known.cursor))
            note(known.cursor);
    }
    if (!count || known.count < count) {
        known.id_limit = MOST_IDS; // it may have been raised
        return false;
    }
    for (unsigned i = 0; i < known.count; i++)
        if (!visit(known.ids[i]))
            return false;
    return true;
}
