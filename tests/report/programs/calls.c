// Leaks whose stacks an optimiser changes: by tail calls, inlining, unrolling and a calloc for malloc and memset.
// With an argument it leaks in one more way, which the argument names.
#include <stdlib.h>
#include <string.h>

#define LOSE(block) __asm__ volatile("" : : "r"(block) : "memory")
#define KEPT __attribute__((noinline))

KEPT void *take(size_t size) {
    return malloc(size);
}

KEPT void *pass_on(size_t size) {
    return take(size);
}

static void *cleared(size_t size) {
    return memset(malloc(size), 0, size);
}

static void open_table(const char *extra) {
    LOSE(cleared(200));
    if (strcmp(extra, "second-call") == 0)
        LOSE(malloc(999));
}

static void repeat(void) {
    for (int i = 0; i < 3; i++)
        LOSE(malloc(30));
}

KEPT static void *either(int which) {
    return which ? take(40) : malloc(50);
}

KEPT static void newcomer(void) {
    LOSE(pass_on(999));
}

int main(int count, char **words) {
    const char *extra = count > 1 ? words[1] : "";
    LOSE(pass_on(100));
    open_table(extra);
    repeat();
    for (volatile int which = 0; which < 2; which++)
        LOSE(either(which));
    LOSE(strdup("sixteen letters"));
    if (strcmp(extra, "new-caller") == 0)
        newcomer();
    if (strcmp(extra, "same-size") == 0)
        LOSE(take(100));
    return 0;
}
