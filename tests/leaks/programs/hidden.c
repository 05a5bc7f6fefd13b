// hidden HOW: keeps blocks where no collector can see them while it allocates, and then uses them as HOW says.
#include "program.h"

#include <signal.h>
#include <stdbool.h>

struct node {
    uintptr_t link; // the previous node's address XOR the next one's
};

static struct node *volatile head;
static char *volatile found;
static int ends[2];

FRAME static void churn(void) {
    for (int i = 0; i < 2000; i++) {
        void *block = malloc(100);
        USE(block);
        free(block);
    }
}

FRAME static void build_list(void) {
    for (int i = 0; i < 100; i++) {
        struct node *node = malloc(sizeof *node);
        node->link = (uintptr_t)head;
        if (head)
            head->link ^= (uintptr_t)node;
        head = node;
    }
}

FRAME static void free_list(void) {
    for (uintptr_t previous = 0, node = (uintptr_t)head; node;) {
        uintptr_t next = ((struct node *)node)->link ^ previous;
        previous = node;
        free((void *)node);
        node = next;
    }
}

FRAME static void send_block(void) {
    char *block = malloc(40);
    if (pipe(ends) != 0 || write(ends[1], &block, sizeof block) != sizeof block)
        abort();
}

FRAME static void receive_block(const char *how) {
    char *block;
    if (read(ends[0], &block, sizeof block) != sizeof block)
        abort();
    if (strcmp(how, "freed") == 0)
        free(block);
    else if (strcmp(how, "resized") == 0)
        found = realloc(block, 400);
    else if (strcmp(how, "written") == 0)
        *(volatile char *)block = 1;
    else
        found = block;
}

enum { TABLE_BYTES = 800 };
static volatile uintptr_t disguised;

FRAME static void fill_table(void) {
    disguised = ~(uintptr_t)memset(malloc(TABLE_BYTES), 7, TABLE_BYTES);
}

FRAME static void lose_neighbours(void) {
    for (int i = 0; i < 1000; i++)
        USE(memset(malloc(TABLE_BYTES), 1, TABLE_BYTES));
}

// The table is never written, freed or pointed to again. Returns whether it was intact.
FRAME static bool read_table(const char *how) {
    char copy[TABLE_BYTES] = {0};
    if (strcmp(how, "read-by-kernel") != 0)
        copy[TABLE_BYTES - 1] = *(volatile char *)(~disguised + TABLE_BYTES - 1);
    else if (pipe(ends) != 0 || write(ends[1], (void *)~disguised, sizeof copy) < 0 ||
             read(ends[0], copy, sizeof copy) < 0)
        return false;
    return copy[TABLE_BYTES - 1] == 7;
}

static void on_signal(int number) {
    USE(number);
}

// Each signal writes the registers to a stack that is a root.
static void leak_between_signals(void) {
    static char stack[1 << 16];
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_ONSTACK}, NULL);
    for (int i = 0; i < 20000; i++) {
        USE(malloc(24));
        raise(SIGUSR1);
    }
}

int main(int argc, char **argv) {
    const char *how = argv[argc - 1];
    if (strcmp(how, "xor") == 0) {
        build_list();
        churn();
        free_list();
        return 0;
    }
    if (strcmp(how, "signals") == 0) {
        leak_between_signals();
        return 0;
    }
    if (strncmp(how, "read", strlen("read")) == 0) {
        fill_table();
        churn();
        if (strcmp(how, "read-among-lost") == 0)
            lose_neighbours();
        churn();
        return !read_table(how);
    }
    send_block();
    churn();
    if (strcmp(how, "never") != 0)
        receive_block(how);
    return 0;
}
