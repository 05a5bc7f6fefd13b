// Two well-known ways to grow inside a library: SQLite statements that are never finalised, and a registry of libxml2
// documents. For each line of input it serves a round of requests, and prints a line.
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { REQUESTS = 2000, MISSING = 77 };

static void *find(const char *library, const char *name) {
    void *handle = dlopen(library, RTLD_NOW);
    if (!handle)
        exit(MISSING);
    return dlsym(handle, name);
}

static int (*prepare)(void *database, const char *text, int length, void **statement, const char **rest);
static int (*step)(void *statement), (*finalize)(void *statement);
static void *database;

static __attribute__((noinline)) void look_up_user(void) {
    void *forgotten, *finalised;
    prepare(database, "select 1 + 1, upper('name')", -1, &forgotten, NULL); // grows: sqlite
    prepare(database, "select 2 + 2, lower('NAME')", -1, &finalised, NULL);
    step(forgotten);
    finalize(finalised);
}

static void *(*parse)(const char *text, int length, const char *url, const char *encoding, int options);
static void (*free_document)(void *document);
static struct registered {
    struct registered *next;
    void *document;
} *volatile registry;

static __attribute__((noinline)) void register_order(void) {
    static const char order[] = "<order id='7'><item count='2'>tea</item><item count='1'>milk</item></order>";
    struct registered *entry = malloc(sizeof *entry);
    entry->document = parse(order, sizeof order - 1, "order.xml", NULL, 0); // grows: xml
    entry->next = registry;
    registry = entry;
    free_document(parse(order, sizeof order - 1, "copy.xml", NULL, 0));
}

int main(int argc, char **argv) {
    if (argc > 1 && strcmp(argv[1], "sqlite") == 0) {
        ((int (*)(const char *, void **))find("libsqlite3.so.0", "sqlite3_open"))(":memory:", &database);
        prepare = find("libsqlite3.so.0", "sqlite3_prepare_v2");
        step = find("libsqlite3.so.0", "sqlite3_step");
        finalize = find("libsqlite3.so.0", "sqlite3_finalize");
    } else {
        parse = find("libxml2.so.2", "xmlReadMemory");
        free_document = find("libxml2.so.2", "xmlFreeDoc");
    }
    while (getchar() != EOF) {
        for (int i = 0; i < REQUESTS; i++)
            (database ? look_up_user : register_order)();
        puts("1");
        fflush(stdout);
    }
}
