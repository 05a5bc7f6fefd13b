// rings SCENE [DIRECTORY]: a program leaks while only io_uring knows where its reads are to go. The leak must be
// contained, and each read must arrive.
#include "../support/bytes.h"
#include "scene.h"

#include <liburing.h>

enum { READS = 16, READ_BYTES = 128 << 10, LEAK_MB = 192 };
static struct io_uring ring;
static struct disguise disguise;
static uint64_t buffers[READS]; // disguised

static char fill_of(int read) {
    return (char)('A' + read);
}

APART void *buffer_of(int read) {
    return reveal(&disguise, buffers[read]);
}

APART void hide_buffers(void) {
    for (int i = 0; i < READS; i++) {
        void *buffer = aligned_alloc(PAGE, READ_BYTES);
        REQUIRE(buffer);
        buffers[i] = conceal(&disguise, memset(buffer, '-', READ_BYTES));
        lose(READ_BYTES, 4);
    }
}

// What is lost early is never reused, so it would show nothing.
static void open_ring(void) {
    peak_limit_mb = 128;
    disguise = disguise_draw(&(struct dice){1});
    skip_unless(io_uring_queue_init(READS, &ring, 0) == 0, "the kernel refuses io_uring");
    leak_large(24);
}

static void write_contents(int fd, int read) {
    static _Alignas(PAGE) char contents[READ_BYTES];
    REQUIRE(write(fd, memset(contents, fill_of(read), READ_BYTES), READ_BYTES) == READ_BYTES);
}

static int make_file(int flags) {
    int fd = open(argument, O_TMPFILE | O_RDWR | flags, 0600);
    skip_unless(fd >= 0, "no such file can be made");
    for (int i = 0; i < READS; i++)
        write_contents(fd, i);
    return fd;
}

APART struct io_uring_sqe *prepare_read(int fd, int read, off_t offset) {
    struct io_uring_sqe *request = io_uring_get_sqe(&ring);
    io_uring_prep_read(request, fd, buffer_of(read), READ_BYTES, offset);
    request->user_data = read;
    return request;
}

// A busy program would soon overwrite the addresses in the queue.
static void submit(void) {
    REQUIRE(io_uring_submit(&ring) == READS);
    memset(ring.sq.sqes, 0, READS * sizeof *ring.sq.sqes);
}

APART void expect_arrivals(void) {
    for (int i = 0; i < READS; i++) {
        struct io_uring_cqe *result;
        REQUIRE(io_uring_wait_cqe(&ring, &result) == 0 && result->res == READ_BYTES);
        int read = (int)result->user_data;
        if (!bytes_are(buffer_of(read), READ_BYTES, fill_of(read)))
            fail("read %d succeeded, and its buffer does not hold the data", read);
        io_uring_cqe_seen(&ring, result);
    }
}

static void stay_idle(void) {
    open_ring();
    leak_large(LEAK_MB);
}

// The reads wait for longer than probation lasts. If a buffer were reused, its read would overwrite a live block.
static void wait_on_pipes(void) {
    static char *volatile later[8 * READS];
    int pipes[READS][2];
    open_ring();
    hide_buffers();
    for (int i = 0; i < READS; i++) {
        REQUIRE(pipe(pipes[i]) == 0 && fcntl(pipes[i][0], F_SETPIPE_SZ, READ_BYTES) >= 0);
        prepare_read(pipes[i][0], i, 0);
    }
    submit();
    leak_large(LEAK_MB);
    for (int i = 0; i < COUNT(later); i++)
        REQUIRE((later[i] = calloc(1, READ_BYTES)));
    for (int i = 0; i < READS; i++) {
        EXPECT(bytes_are(buffer_of(i), READ_BYTES, '-'));
        write_contents(pipes[i][1], i);
    }
    expect_arrivals();
    for (int i = 0; i < COUNT(later); i++)
        EXPECT(bytes_are(later[i], READ_BYTES, 0));
}

// The kernel's own threads make these reads, and a collection does not stop them. Each round waits a little longer, so
// that some read meets each stage of setting aside.
static void read_in_workers(void) {
    open_ring();
    int fd = make_file(0);
    for (int round = 0; round < 10; round++) {
        hide_buffers();
        leak_large(2 * round);
        for (int i = 0; i < READS; i++)
            prepare_read(fd, i, (off_t)i * READ_BYTES)->flags |= IOSQE_ASYNC;
        submit();
        leak_large(2);
        expect_arrivals();
    }
}

APART void register_buffers(void) {
    struct iovec ranges[READS];
    for (int i = 0; i < READS; i++)
        ranges[i] = (struct iovec){buffer_of(i), READ_BYTES};
    skip_unless(io_uring_register_buffers(&ring, ranges, READS) == 0, "too little memory may be pinned");
    explicit_bzero(ranges, sizeof ranges);
}

// The kernel writes to the pages that it pinned, whatever is mapped at their addresses by then.
static void read_into_registered(void) {
    open_ring();
    int fd = make_file(0);
    hide_buffers();
    register_buffers();
    leak_large(LEAK_MB);
    for (int i = 0; i < READS; i++) {
        struct io_uring_sqe *request = prepare_read(fd, i, (off_t)i * READ_BYTES);
        request->opcode = IORING_OP_READ_FIXED;
        request->buf_index = i;
    }
    submit();
    expect_arrivals();
}

// The caller slows the disk's reads, so that these stay in flight through many collections.
static void read_slowly(int fd, int flags) {
    hide_buffers();
    for (int i = 0; i < READS; i++)
        prepare_read(fd, i, (off_t)i * READ_BYTES)->flags |= flags;
    submit();
    // Any block as big as a sector could be such a buffer, and stays in memory until the reads are over.
    scrub();
    lose(400, LEAK_MB * (MB / 400));
    expect_arrivals();
}

static void read_directly(void) {
    open_ring();
    read_slowly(make_file(O_DIRECT), 0);
}

// No descriptor shows that the program does direct I/O.
static void read_directly_from_registered(void) {
    open_ring();
    int fd = make_file(O_DIRECT);
    REQUIRE(io_uring_register_files(&ring, &fd, 1) == 0 && close(fd) == 0);
    read_slowly(0, IOSQE_FIXED_FILE);
}

int main(int argc, char **argv) {
    const struct scene scenes[] = {SCENE(stay_idle),       SCENE(wait_on_pipes),
                                   SCENE(read_in_workers), SCENE(read_into_registered),
                                   SCENE(read_directly),   SCENE(read_directly_from_registered)};
    return play_scene(argc, argv, scenes, COUNT(scenes));
}
