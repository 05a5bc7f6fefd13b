// fork takes glibc's locks on its lists of streams and of fork handlers, and threads that hold those may allocate.
// It completes while one thread flushes all streams, one reads a long line, and one registers handlers.
#include "../hazards/hazard.h"

enum { LINE = 300000, HANDLERS = 20000, SETTLE_MICROSECONDS = 50000 };
static int ends[2];
static FILE *stream;

static void *read_line(void *unused) {
    char *line = NULL;
    size_t room = 0;
    flockfile(stream);
    advance();
    EXPECT(getline(&line, &room, stream) == LINE);
    funlockfile(stream);
    free(line);
    return unused;
}

static void *flush_all(void *unused) {
    advance();
    fflush(NULL);
    return unused;
}

static void *write_line(void *unused) {
    static char line[LINE];
    memset(line, 'a', LINE - 1);
    line[LINE - 1] = '\n';
    await(3);
    usleep(SETTLE_MICROSECONDS);
    EXPECT(write(ends[1], line, LINE) == LINE);
    return unused;
}

static void *register_handlers(void *unused) {
    for (int i = 0; i < HANDLERS; i++) {
        pthread_atfork(NULL, NULL, NULL);
        if (i % 16 == 0)
            usleep(1);
    }
    advance();
    return unused;
}

static void fork_and_allocate(void) {
    int child = fork(), status;
    if (child == 0)
        _exit(!malloc(GIANT) || !fopen("/dev/null", "r"));
    EXPECT(waitpid(child, &status, 0) == child && status == 0);
}

int main(void) {
    REQUIRE(pipe(ends) == 0 && (stream = fdopen(ends[0], "r")));
    pthread_t reader = start(read_line, NULL), writer = start(write_line, NULL);
    await(1);
    pthread_t flusher = start(flush_all, NULL);
    await(2);
    usleep(SETTLE_MICROSECONDS);
    advance();
    fork_and_allocate();
    join(reader), join(writer), join(flusher);
    pthread_t registrar = start(register_handlers, NULL);
    while (__atomic_load_n(&stage, __ATOMIC_SEQ_CST) < 4)
        fork_and_allocate();
    join(registrar);
    return finish();
}
