#include "libgc/crowd.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

void **unscanned(size_t words) {
    void **memory = calloc(words, sizeof *memory);
    ck_assert_ptr_nonnull(memory);
    return memory;
}

struct crowd *crowd_new(void) {
    return (struct crowd *)unscanned(sizeof(struct crowd) / sizeof(void *));
}

void crowd_watch(struct crowd *crowd, int index, void *object) {
    crowd->links[index] = crowd->hidden[index] = object;
    if (GC_register_long_link(&crowd->links[index], GC_base(object)) != GC_SUCCESS)
        ck_abort_msg("cannot watch member %d", index);
}

NOINLINE struct crowd *crowd_in(void **slots, size_t stride, size_t offset) {
    struct crowd *crowd = crowd_new();
    for (int i = 0; i < CROWD; i++) {
        char *member = GC_malloc(MEMBER_BYTES);
        crowd_watch(crowd, i, member);
        slots[i * stride] = member + offset;
    }
    return crowd;
}

NOINLINE struct crowd *crowd_in_word(void **objects, size_t word) {
    struct crowd *crowd = crowd_new();
    for (int i = 0; i < CROWD; i++) {
        void *member = GC_malloc(MEMBER_BYTES);
        crowd_watch(crowd, i, member);
        ((void **)objects[i])[word] = member;
    }
    return crowd;
}

int count_set(void *const *words) {
    int count = 0;
    for (int i = 0; i < CROWD; i++)
        count += words[i] != NULL;
    return count;
}

int crowd_alive(const struct crowd *crowd) {
    return count_set(crowd->links);
}

static NOINLINE void wipe_stack(void) {
    char dead[16 * 1024];
    explicit_bzero(dead, sizeof dead);
}

void collect(void) {
    wipe_stack();
    GC_gcollect();
}

int crowd_survivors(const struct crowd *crowd) {
    collect();
    return crowd_alive(crowd);
}

void churn(size_t bytes) {
    for (size_t done = 0; done < bytes; done += MEMBER_BYTES) {
        void *garbage = GC_malloc(MEMBER_BYTES);
        memset(garbage, 0x55, MEMBER_BYTES);
        GC_reachable_here(garbage);
    }
}

void limit_descriptors(unsigned count) {
    ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &(struct rlimit){count, count}), 0);
}

static void close_file(void *file, void *data) {
    (void)data;
    close(*(int *)file);
}

NOINLINE bool open_and_drop(size_t bytes) {
    int *file = GC_malloc_atomic(bytes);
    *file = open("/dev/null", O_RDONLY);
    if (*file >= 0)
        GC_register_finalizer(file, close_file, NULL, NULL, NULL);
    return *file >= 0;
}

static FILE *capture;
static int real_stderr;

void capture_stderr(void) {
    capture = tmpfile();
    ck_assert_ptr_nonnull(capture);
    real_stderr = dup(STDERR_FILENO);
    dup2(fileno(capture), STDERR_FILENO);
}

const char *captured_stderr(void) {
    static char text[64 * 1024];
    dup2(real_stderr, STDERR_FILENO);
    ssize_t length = pread(fileno(capture), text, sizeof text - 1, 0);
    ck_assert_int_ge(length, 0);
    text[length] = '\0';
    return text;
}
