// Keeps its only pointer to a table in disguise, leaks 256 MB, and then uses the table.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ENTRIES = 100000, LEAKS = 256 * 1024, LEAK_SIZE = 1024 };

static volatile uintptr_t disguised;
static void *volatile newest;

__attribute__((noinline)) static void build_table(void) {
    long *table = malloc(ENTRIES * sizeof *table);
    if (!table)
        exit(1);
    for (long i = 0; i < ENTRIES; i++)
        table[i] = i;
    disguised = ~(uintptr_t)table;
}

int main(void) {
    build_table();
    for (int i = 0; i < LEAKS; i++)
        if ((newest = malloc(LEAK_SIZE)))
            memset(newest, 'x', LEAK_SIZE);

    const long *table = (const long *)~disguised;
    long wrong = 0;
    for (long i = 0; i < ENTRIES; i++)
        wrong += table[i] != i;
    puts(wrong ? "the table has been overwritten" : "the table is intact");
    return wrong != 0;
}
