// The parts of an ELF file that are not loaded with it. Nothing here calls malloc, and the file may be damaged.
#ifndef GLEANER_PLATFORM_ELF_FILE_H
#define GLEANER_PLATFORM_ELF_FILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct file_part {
    uint64_t offset, size;
};

// Where a section lies in an open file. Its size is 0 if there is none, or it is compressed.
struct file_part elf_file_section(int file, const char *name);
bool elf_file_read(int file, struct file_part part, void *bytes);

// Looks names up in the full symbol table, which also has the local ones. One that is not defined gets 0.
void elf_file_symbols(int file, const char *const *names, uintptr_t *values, size_t count);

#endif
