// The program's side of the writer: the queue, the helper's life, and whether there is a disk to write to.
#include "base/assert.h"
#include "collector/core.h"
#include "collector/probation/write.h"
#include "collector/stats.h"
#include "platform/helpers/helper.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/process/environment.h"

// After a failure, this much more is lost before the disk is tried again: half of what probation lasts in memory.
enum { RETRY_DIVISOR = 2 };
// The helper waits this long for more work, so that neighbouring runs share a file.
#define LINGER_NS NS_PER_S
#define LOOK_NS (20 * NS_PER_MS)
// Once a disk has been silent for this long, or for STALLED_NS if memory is short, probation goes on in memory, where
// it is far shorter.
#define GONE_NS (60 * NS_PER_S)

const char pages_were_altered[] = "the program changed the pages";
static const char stopped[] = "the writer was stopped";
static const char silent[] = "the disk does not answer";

// Items [taken, finished) are done, and [finished, queued) are the helper's. The counts only grow.
static struct {
    struct helper helper;
    struct writing writing;
    struct item *items;
    char *stack;
    bool lingers;
    uint32_t queued, finished, taken;
    unsigned heartbeat;     // as last seen...
    uint64_t heard_at;      // ...at this time
    uint32_t doubted_until; // a value of `taken`
    size_t capacity;
    const char *failure;
    uint64_t retry_at;    // when a disk that has failed is tried again
    const char *obstacle; // to writing any file, at the last look
} writer = {.capacity = SIZE_MAX};

void writer_prepare(void) {
    static char temporary[PATH_MAX]; // a copy, as a program may overwrite its environment
    const char **next = writer.writing.directories;
    const char *variable = environment_get("TMPDIR");
    if (core.options->probation_dir[0]) {
        *next++ = core.options->probation_dir;
    } else {
        if (variable && variable[0] == '/' && print_to(temporary, sizeof temporary, "%s", variable))
            *next++ = temporary;
        *next++ = "/var/tmp";
        *next++ = "/tmp";
    }
    writer.writing.directory_count = (size_t)(next - writer.writing.directories);
}

size_t writer_queued(void) {
    return writer.queued - writer.taken;
}

size_t writer_finished(void) {
    return __atomic_load_n(&writer.finished, __ATOMIC_ACQUIRE) - writer.taken;
}

size_t writer_queued_bytes(void) {
    size_t bytes = 0;
    for (uint32_t i = writer.taken; i != writer.queued; i++)
        bytes += page_set_bytes(&record_of(writer.items[i % QUEUE_LENGTH].chunk)->queued);
    return bytes;
}

void writer_each_unfinished(void (*visit)(size_t chunk)) {
    for (uint32_t i = writer.taken + (uint32_t)writer_finished(); i != writer.queued; i++)
        visit(writer.items[i % QUEUE_LENGTH].chunk);
}

static bool has_work(void) {
    return writer_finished() < writer_queued();
}

void writer_queue(const struct item *item) {
    ASSERT(writer_queued() < QUEUE_LENGTH && !page_set_is_empty(&item->pages));
    if (!has_work())
        writer.heard_at = os_now();
    writer.items[writer.queued % QUEUE_LENGTH] = *item;
    writer.items[writer.queued % QUEUE_LENGTH].room = SIZE_MAX;
    __atomic_store_n(&writer.queued, writer.queued + 1, __ATOMIC_RELEASE);
}

struct item *writer_take_finished(void) {
    if (!writer_finished())
        return NULL;
    struct item *item = &writer.items[writer.taken++ % QUEUE_LENGTH];
    if (item->failure && item->failure != pages_were_altered)
        writer.doubted_until = writer.taken + QUEUE_LENGTH / 4;
    if (item->room != SIZE_MAX)
        writer.capacity = probation.set_aside[ON_DISK] + item->room;
    if (item->failure && item->failure != pages_were_altered && item->failure != stopped)
        writer_note_failure(item->failure);
    else if (!item->failure)
        writer.failure = NULL;
    return item;
}

static void work(struct helper *self) {
    for (uint64_t waited = 0; !helper_is_unwanted(self);) {
        uint32_t next = writer.finished;
        if (__atomic_load_n(&writer.queued, __ATOMIC_ACQUIRE) == next) {
            if (!writer.lingers || waited >= LINGER_NS)
                break;
            files_delete_unused();
            word_wait(&writer.queued, next, LOOK_NS);
            waited += LOOK_NS;
            continue;
        }
        struct item *item = &writer.items[next % QUEUE_LENGTH];
        item->failure = write_item(&writer.writing, item);
        __atomic_fetch_add(&writer.writing.heartbeat, 1, __ATOMIC_RELAXED);
        __atomic_store_n(&writer.finished, next + 1, __ATOMIC_RELEASE);
        if (next % QUEUE_LENGTH == 0)
            files_delete_unused();
        waited = 0;
    }
    write_close_files(&writer.writing);
    files_delete_unused();
}

static void fail_unfinished(const char *failure) {
    write_forget_files(&writer.writing);
    for (; writer.finished != writer.queued; writer.finished++)
        writer.items[writer.finished % QUEUE_LENGTH].failure = failure;
}

void writer_stop(bool inherited) {
    if (inherited)
        writer.helper = (struct helper){0};
    helper_end(&writer.helper);
    fail_unfinished(stopped);
    // What is about to be done to every mapping would be done to those that wait to be moved into place.
    for (uint32_t i = writer.taken; i != writer.queued; i++)
        if (!writer.items[i % QUEUE_LENGTH].failure)
            writer.items[i % QUEUE_LENGTH].failure = stopped;
}

// A disk takes one huge page several times as fast as 512 small ones.
static bool allocate(void) {
    if (!writer.writing.buffer) {
        writer.writing.buffer = (char *)round_up((uintptr_t)meta_allocate(2 * (size_t)CHUNK_BYTES), CHUNK_BYTES);
        if (writer.writing.buffer && heap.settings.huge_pages)
            memory_prefer_huge_pages((uintptr_t)writer.writing.buffer, CHUNK_BYTES);
    }
    return writer.writing.buffer && files_prepare() &&
           (writer.stack || (writer.stack = meta_allocate(HELPER_STACK_BYTES)));
}

// One that was killed may have left an item half done, which is not begun again. A program that changes its user for
// each request would kill them all, so it waits for the next.
static void start(void) {
    bool was_killed = has_work() && writer.items[writer.finished % QUEUE_LENGTH].file;
    if (was_killed)
        writer.items[writer.finished++ % QUEUE_LENGTH].failure = stopped;
    writer.lingers = core_helpers_may_linger() && !was_killed;
    write_forget_files(&writer.writing);
    writer.heard_at = os_now();
    writer.writing.file_bytes = round_down(min_size(scratch_size_limit(), ZONE_BYTES), CHUNK_BYTES);
    if (writer.writing.file_bytes == 0)
        fail_unfinished(scratch_obstacle(true));
    else if (!allocate())
        fail_unfinished("no memory is left for the collector");
    else if (!probation_start_helper(&writer.helper, work, writer.stack))
        fail_unfinished("no process can be started to write the files");
    else if (!writer.lingers)
        probation_await(&writer.helper);
}

static uint64_t silence(void) {
    return has_work() ? os_now() - writer.heard_at : 0;
}

bool writer_is_stalled(void) {
    return silence() > STALLED_NS;
}

bool writer_is_working(void) {
    return writer.taken >= writer.doubted_until;
}

size_t writer_capacity(void) {
    return writer.capacity;
}

void writer_note_failure(const char *failure) {
    probation.no_disk = writer.failure = failure;
    writer.retry_at = probation_clock() + probation.limits[IN_MEMORY] / RETRY_DIVISOR;
}

static void publish(const char *directory, const char *no_disk) {
    stats.probation = no_disk ? "memory" : "disk";
    stats.probation_directory = no_disk ? NULL : directory;
    stats.probation_in_memory_because = no_disk;
}

void writer_look(void) {
    writer.obstacle = scratch_obstacle(core.options->probation_undumpable);
    if (!writer.obstacle && scratch_has_pins() && (probation.has_device || !probation.rings.has_buffers))
        writer.obstacle = "some of the process's memory is pinned for a device";
    if (!writer.items && !(writer.items = meta_allocate(QUEUE_LENGTH * sizeof *writer.items)))
        writer.obstacle = "no memory is left for the collector";
    // With no more to write, files that have ended would otherwise stay.
    if (files_have_unused() && helper_has_ended(&writer.helper))
        start();
}

void writer_poll(bool urgent) {
    if (has_work() && helper_has_ended(&writer.helper))
        start();
    else if (has_work())
        word_wake_all(&writer.queued);
    unsigned heartbeat = RELAXED_LOAD(writer.writing.heartbeat);
    if (heartbeat != writer.heartbeat)
        writer.heard_at = os_now();
    writer.heartbeat = heartbeat;

    const char *was = probation.no_disk;
    bool gone = silence() > (urgent || was == silent ? STALLED_NS : GONE_NS);
    const char *lasting = writer.obstacle ? writer.obstacle : gone ? silent : NULL;
    probation.no_disk = lasting ? lasting : probation_clock() < writer.retry_at ? writer.failure : NULL;
    if (!was != !probation.no_disk)
        census_begin();
    // A disk that has failed counts again once it has been written to.
    const char *directory = RELAXED_LOAD(writer.writing.directory), *failure = lasting ? lasting : writer.failure;
    if (!failure && !directory && probation.set_aside[IN_MEMORY])
        failure = "the lost memory is locked or protected";
    if (!failure && !writer_is_working() && probation.set_aside[IN_MEMORY] >= probation.limits[IN_MEMORY])
        failure = "no helper lasts long enough to write the files";
    if (failure || directory)
        publish(directory, failure);
}

void probation_report(void) {
    if (!probation_is_on() || stats.probation_directory || stats.probation_in_memory_because)
        return;
    const char *obstacle = scratch_obstacle(core.options->probation_undumpable), *first = obstacle;
    for (size_t i = 0; !obstacle && i < writer.writing.directory_count; i++) {
        const char *here = scratch_directory_obstacle(writer.writing.directories[i]);
        if (!here) {
            publish(writer.writing.directories[i], NULL);
            return;
        }
        first = first ? first : here;
    }
    publish(NULL, first);
    stats.probation_margin = probation.limits[IN_MEMORY];
}
