// Small services of the kernel. None allocates or changes errno.
#ifndef GLEANER_PLATFORM_OS_H
#define GLEANER_PLATFORM_OS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>

#define NS_PER_MS 1000000ULL
#define NS_PER_S 1000000000ULL

// Monotonic nanoseconds.
uint64_t os_now(void);
uint64_t os_random(void);
int os_process_id(void);
int os_thread_id(void);
// False only if the thread is known to have ended.
bool os_thread_exists(int thread);
void os_yield(void);
// The processors that this process may run on.
unsigned os_processors(void);

// Blocks every signal but SIGSEGV in this thread, libc's own too, and returns the mask to put back.
uint64_t os_block_signals(void);
// The same but for the reserved stop signal, for a thread that may wait for a lock while another collects.
uint64_t os_defer_signals(void);
void os_restore_signals(uint64_t mask);
// False if a seccomp filter makes those do nothing.
bool os_can_block_signals(void);

// If it is not negative, a descriptor that os_open and os_stat use in place of /proc, which a chroot may have hidden.
extern __attribute__((visibility("hidden"))) int os_proc_directory;

bool os_stat(const char *path, struct stat *status);
// Descriptors are close-on-exec. A failure is a negated errno value.
int os_open(const char *path);
// Creates or empties a file that only its owner can read. It refuses a symbolic link, and a file that belongs to
// someone else or has another name.
int os_create(const char *path);
// Words for a failure of os_create.
const char *os_create_failure(int result);
void os_close(int fd);
// Reads until the buffer is full or the file ends.
long os_read(int fd, void *buffer, size_t size);
// The same for a file from os_open that is read in order, of which `offset` bytes have been. It may be a kept file,
// whose own offset is shared.
long os_read_from(int fd, void *buffer, size_t size, size_t offset);
// It raises no signal: a closed pipe or a limit on file size only makes it fail.
bool os_write(int fd, const void *bytes, size_t size);
// Reads a short file as a string, cut to fit.
bool os_read_text(const char *path, char *text, size_t capacity);

#endif
