#include "report/support/numbering.h"

#include "report/support/pool.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

struct numbered {
    const char *text;
    size_t number;
};

static int by_text(const void *a, const void *b) {
    return strcmp(((const struct numbered *)a)->text, ((const struct numbered *)b)->text);
}

bool numbering_add(struct numbering *numbering, const char *text, size_t *number) {
    struct numbered **known = tfind(&(struct numbered){.text = text}, &numbering->tree, by_text);
    *number = known ? (*known)->number : numbering->count++;
    if (!known) {
        size_t size = strlen(text) + 1;
        struct numbered *entry = or_out_of_memory(malloc(sizeof *entry + size));
        *entry = (struct numbered){memcpy(entry + 1, text, size), *number};
        or_out_of_memory(tsearch(entry, &numbering->tree, by_text));
    }
    return !known;
}

void numbering_release(struct numbering *numbering) {
    tdestroy(numbering->tree, free);
    *numbering = (struct numbering){0};
}
