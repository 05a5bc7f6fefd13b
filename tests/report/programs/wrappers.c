// Each function named bug_... is to blame for a leak. No wrapper has a telling name.
#include <stdlib.h>
#include <string.h>

struct node {
    struct node *next;
    char name[40];
};

void *without_lines(int size);

static void *volatile sink;

static void *obtain(size_t size) {
    return malloc(size);
}

static struct node *new_node(void) {
    return obtain(sizeof(struct node));
}

static char *quoted(const char *text) {
    return strdup(text);
}

static int read_into(char **text) {
    return !(*text = malloc(30));
}

static void bug_untyped(void) {
    sink = obtain(1);
}

static void bug_typed(void) {
    sink = new_node();
}

static void bug_text(void) {
    sink = quoted("one");
}

static void bug_output(void) {
    char *text;
    sink = read_into(&text) ? NULL : text;
}

static void bug_without_lines(void) {
    sink = without_lines(5);
}

// These have many callers, and keep the block to themselves.
static void bug_everywhere(int size) {
    sink = malloc((size_t)size);
}

static struct node *bug_beside_result(void) {
    static struct node result;
    sink = malloc(2);
    return &result;
}

struct opaque;

static int bug_beside_opaque(struct opaque **result) {
    sink = strdup("path");
    return !result;
}

static void first_caller(void) {
    bug_everywhere(1000);
    bug_beside_result();
    bug_beside_opaque(NULL);
}

static void second_caller(void) {
    bug_everywhere(2000);
    bug_beside_result();
    bug_beside_opaque(NULL);
}

int main(void) {
    char *text;
    free(new_node());
    free(quoted("two"));
    free(read_into(&text) ? NULL : text);
    bug_untyped();
    bug_typed();
    bug_text();
    bug_output();
    bug_without_lines();
    first_caller();
    second_caller();
    sink = NULL;
    return 0;
}
