#include "platform/process/stdio_hooks.h"

#include "platform/elf/rebinding.h"
#include "platform/elf/symbols.h"
#include "platform/threads/tasks.h"

void stdio_hook(stdio_transfer *read_hook, stdio_transfer *write_hook) {
    static const char *const tables[] = {"_IO_file_jumps", "_IO_wfile_jumps"};
    for (size_t i = 0; i < sizeof tables / sizeof *tables; i++) {
        rebind_libc_table(tables[i], NEXT_ADDRESS("_IO_file_read"), (void *)read_hook);
        rebind_libc_table(tables[i], NEXT_ADDRESS("_IO_file_write"), (void *)write_hook);
    }
}

ssize_t stdio_read(FILE *stream, void *buffer, ssize_t size) {
    return ((stdio_transfer *)NEXT_ADDRESS("_IO_file_read"))(stream, buffer, size);
}

ssize_t stdio_write(FILE *stream, void *buffer, ssize_t size) {
    return ((stdio_transfer *)NEXT_ADDRESS("_IO_file_write"))(stream, buffer, size);
}

void stdio_clear_error(FILE *stream) {
    stream->_flags &= ~_IO_ERR_SEEN;
}

void _IO_list_lock(void), _IO_list_unlock(void), _IO_list_resetlock(void);

// Under the lock itself, or in a process with one thread.
static unsigned list_depth;

void stdio_lock_list(void) {
    // With one thread glibc does not take it, and a handler that forks may have caught that thread half-way in.
    if (tasks_count() == 1 && list_depth == 0)
        return;
    _IO_list_lock();
    list_depth++;
}

void stdio_unlock_list(bool in_child) {
    if (list_depth == 0)
        return;
    list_depth--;
    if (in_child)
        _IO_list_resetlock();
    else
        _IO_list_unlock();
}
