# shellcheck shell=bash disable=SC2154
# While a read is under way, only the kernel points to its buffer.
# needs: /usr/include/liburing.h
cat >reader.c <<'C'
#include <fcntl.h>
#include <liburing.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    struct io_uring ring;
    unsigned long sum = 0;
    int file = open("input", O_RDONLY);
    if (io_uring_queue_init(64, &ring, 0) != 0)
        return 77;
    for (int round = 0; round < atoi(argv[1]); round++) {
        for (int i = 0; i < 32; i++) {
            struct io_uring_sqe *request = io_uring_get_sqe(&ring);
            char *buffer = malloc(65536);
            io_uring_prep_read(request, file, buffer, 65536, round * 32 + i);
            io_uring_sqe_set_data(request, buffer);
        }
        io_uring_submit(&ring);
        for (int i = 0; i < 32; i++) {
            struct io_uring_cqe *result;
            if (io_uring_wait_cqe(&ring, &result) != 0)
                return 1;
            const char *buffer = io_uring_cqe_get_data(result);
            for (int at = 0; at < result->res; at += 61)
                sum += buffer[at];
            io_uring_cqe_seen(&ring, result);
        }
    }
    printf("%lu\n", sum);
}
C
seq 1 30000 >input
cc -O2 -o reader reader.c -luring
"$@" ./reader "$scale"
