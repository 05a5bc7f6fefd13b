// One bug, which shows as many stacks: a recursive parser loses each node, and with it the node's name. A second,
// smaller one is in a function whose name is markup. 1,000 bytes stay reachable.
#include "kinds.h"

#include <string.h>

enum { LEVELS = 40, NODE_SIZE = 100 };

static void parse_list(int levels);

FRAME static void *xmalloc(size_t size) {
    void *block = malloc(size);
    if (!block)
        abort();
    return block;
}

FRAME static char *copy_name(void) {
    char *name = strdup("a name...");
    LOSE(name);
    return name;
}

FRAME static void parse_item(int levels) {
    char **node = xmalloc(NODE_SIZE); // <b>"lost"</b> & </script>
    *node = copy_name();
    LOSE(node);
    if (levels > 1)
        parse_list(levels - 1);
    LOSE(0);
}

FRAME static void parse_list(int levels) {
    parse_item(levels);
    LOSE(0);
}

// It is renamed when the program has been built, as no assembler takes such a name.
FRAME void markup(void) {
    LOSE(malloc(7));
}

static void *volatile table;

FRAME static void make_table(void) {
    table = malloc(1000);
}

int main(void) {
    make_table();
    parse_list(LEVELS);
    markup();
    scrub();
    return 0;
}
