// A server on standard input that loses memory from two sites and keeps a cache, in another thread and amid temporary
// blocks of the same sizes. For each line it does a round of that, and answers with its pid and the bytes that it has
// lost in sessions, lost in uploads and cached.
#include "program.h"

#include <pthread.h>

enum { REQUESTS = 200000, SESSION = 200, UPLOAD = 100000, ENTRY = 100 };

static void *volatile cache;
static size_t sessions, uploads, cached;

FRAME static void drop_session(void) {
    USE(memset(malloc(SESSION), 0, SESSION));
    sessions += SESSION;
}

FRAME static void drop_upload(void) {
    USE(memset(malloc(UPLOAD), 0, UPLOAD));
    uploads += UPLOAD;
}

FRAME static void add_entry(void) {
    void **entry = calloc(1, ENTRY);
    *entry = cache;
    cache = entry;
    cached += ENTRY;
}

FRAME static void use_scratch(size_t size) {
    void *scratch = malloc(size);
    USE(scratch);
    free(scratch);
}

static void *work(void *unused) {
    for (int request = 0; request < REQUESTS; request++) {
        use_scratch(SESSION);
        drop_session();
        use_scratch(ENTRY);
        add_entry();
        if (request % 2000 == 0)
            drop_upload();
    }
    return unused;
}

int main(void) {
    for (char line[64]; fgets(line, sizeof line, stdin);) {
        pthread_t thread;
        pthread_create(&thread, NULL, work, NULL);
        pthread_join(thread, NULL);
        printf("%d %zu %zu %zu\n", getpid(), sessions, uploads, cached);
        fflush(stdout);
    }
    return 0;
}
