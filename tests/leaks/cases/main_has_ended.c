// main ends its own thread. What its frames held is lost, but the environment above them is still in use.
// expect: direct 41 bytes 1 objects in hold < main
#include "case.h"
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

extern char **environ;
static pthread_t first;

FRAME static void hold(void) {
    void *volatile locals[4096]; // its low end is deeper than ending a thread reaches
    locals[0] = malloc(41);
    USE(locals);
}

static void *last(void *unused) {
    (void)unused;
    pthread_join(first, NULL);
    exit(0);
}

int main(void) {
    pthread_t thread;
    first = pthread_self();
    environ[0] = strdup(environ[0]);
    pthread_create(&thread, NULL, last, NULL);
    hold();
    pthread_exit(NULL);
}
