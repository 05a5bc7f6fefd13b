// The ways that a C program can reach the allocator, and the shapes that its stack can take.
#include "kinds.h"

#include <dirent.h>
#include <malloc.h>
#include <pthread.h>
#include <regex.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

void *library_open(size_t size);
void *library_versioned(size_t size);

static void *volatile nothing;
static volatile size_t one = 1;

#define KIND(name, block)                                                                                              \
    FRAME static void name(void) {                                                                                     \
        LOSE(block);                                                                                                   \
    }

KIND(by_malloc, malloc(101))
KIND(by_calloc, calloc(1, 102))
KIND(by_realloc_of_null, realloc(nothing, 103))
KIND(by_realloc, realloc(malloc(1), 1004))
KIND(by_reallocarray_of_null, reallocarray(nothing, 1, 105))
KIND(by_reallocarray, reallocarray(malloc(1), 1, 1006))
KIND(by_memalign, memalign(64, 107))
KIND(by_aligned_alloc, aligned_alloc(64, 128))
KIND(by_valloc, valloc(109))
KIND(by_strdup, strdup("ten bytes"))
KIND(by_strndup, strndup("eleven bytes and more", 10))
KIND(by_wcsdup, wcsdup(L"wide"))
KIND(by_realpath, realpath("/", NULL))
KIND(by_opendir, opendir("/"))
KIND(in_library, library_open(110))
KIND(in_versioned, library_versioned(111))

FRAME static void by_posix_memalign(void) {
    void *block;
    if (posix_memalign(&block, 64, 112) == 0)
        LOSE(block);
}

FRAME static void by_asprintf(void) {
    char *text;
    if (asprintf(&text, "%30d", 1) > 0)
        LOSE(text);
}

FRAME static void by_getline(void) {
    char *line = NULL;
    size_t size = 0;
    if (getline(&line, &size, stdin) < 0)
        LOSE(line);
}

FRAME static void by_regcomp(void) {
    regex_t pattern;
    LOSE(regcomp(&pattern, "a+", REG_EXTENDED));
}

static inline __attribute__((always_inline)) void *inlined(size_t size) {
    return malloc(size);
}
KIND(through_inlined, inlined(113))

// gcc makes specialised.constprop.0 of this, and split.part.0 and rare.cold of the next two.
FRAME static void specialised(size_t size, int unused) {
    LOSE(malloc(size + (size_t)unused));
}

static void split(size_t size) {
    if (__builtin_expect(size == 0, 1))
        return;
    for (size_t i = 0; i < one; i++) {
        printf("%.0s%.0s", "", "");
        fflush(stdout);
        fflush(stderr);
        LOSE(malloc(size));
        printf("%.0s%.0s", "", "");
        fflush(stdout);
        fflush(stderr);
    }
}

__attribute__((cold)) FRAME static void complain(void) {
    LOSE(0);
}

FRAME static void rare(void) {
    if (one) {
        complain();
        LOSE(malloc(116));
    }
    LOSE(0);
}

FRAME void first_name(void) {
    LOSE(malloc(117));
}
void __second_name(void) __attribute__((alias("first_name")));
void third(void) __attribute__((weak, alias("first_name")));

FRAME static void recurse(size_t depth, size_t size) {
    if (depth)
        recurse(depth - one, size);
    else
        LOSE(malloc(size));
    LOSE(0);
}
FRAME static void deep(void) {
    recurse(40, 118);
    LOSE(0);
}

FRAME static void with_indirect(void) {
    void **holder = malloc(119);
    *holder = malloc(121);
    LOSE(holder);
}

static void *in_thread(void *unused) {
    LOSE(malloc(122));
    scrub();
    return unused;
}

static void in_handler(int number) {
    LOSE(malloc(123 + (size_t)number - SIGUSR1));
}

static int in_callback(const void *a, const void *b) {
    LOSE(malloc(124));
    return a != b;
}

__attribute__((constructor)) static void before_main(void) {
    LOSE(malloc(125));
}

static void after_main(void) {
    LOSE(malloc(126));
    scrub();
}

int main(void) {
    void (*const volatile kinds[])(void) = {by_malloc,
                                            by_calloc,
                                            by_realloc_of_null,
                                            by_realloc,
                                            by_reallocarray_of_null,
                                            by_reallocarray,
                                            by_memalign,
                                            by_aligned_alloc,
                                            by_valloc,
                                            by_strdup,
                                            by_strndup,
                                            by_wcsdup,
                                            by_realpath,
                                            by_opendir,
                                            in_library,
                                            in_versioned,
                                            by_posix_memalign,
                                            by_asprintf,
                                            by_getline,
                                            by_regcomp,
                                            through_inlined,
                                            rare,
                                            __second_name,
                                            deep,
                                            with_indirect};
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        kinds[i]();
    specialised(114, 0);
    split(one - 1);
    split(114 + one);
    pthread_t thread;
    pthread_create(&thread, NULL, in_thread, NULL);
    pthread_join(thread, NULL);
    signal(SIGUSR1, in_handler);
    raise(SIGUSR1);
    qsort((int[]){1, 2}, 2, sizeof(int), in_callback);
    atexit(after_main);
    return 0;
}
