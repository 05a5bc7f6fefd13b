#include "leaks/unwind/elf_file.h"

#include "platform/memory/memory.h"
#include "platform/sys.h"

#include <elf.h>
#include <string.h>

enum { SECTION_NAME_LIMIT = 32 };

bool elf_file_read(int file, struct file_part part, void *bytes) {
    for (uint64_t done = 0; done < part.size;) {
        long count = SYS_CALL(SYS_pread64, file, (char *)bytes + done, part.size - done, part.offset + done);
        if (count <= 0)
            return false;
        done += (uint64_t)count;
    }
    return true;
}

static bool read_section_header(int file, const Elf64_Ehdr *header, size_t index, Elf64_Shdr *section) {
    return elf_file_read(file, (struct file_part){header->e_shoff + index * sizeof *section, sizeof *section}, section);
}

struct file_part elf_file_section(int file, const char *name) {
    size_t size = strlen(name) + 1;
    Elf64_Ehdr header = {0};
    Elf64_Shdr names = {0}, section = {0};
    bool sound = size <= SECTION_NAME_LIMIT && elf_file_read(file, (struct file_part){0, sizeof header}, &header) &&
                 read_section_header(file, &header, header.e_shstrndx, &names);
    for (size_t i = 0; sound && i < header.e_shnum && read_section_header(file, &header, i, &section); i++) {
        char found[SECTION_NAME_LIMIT] = "";
        if (section.sh_type != SHT_NOBITS && !(section.sh_flags & (SHF_ALLOC | SHF_COMPRESSED)) &&
            elf_file_read(file, (struct file_part){names.sh_offset + section.sh_name, size}, found) &&
            memcmp(found, name, size) == 0)
            return (struct file_part){section.sh_offset, section.sh_size};
    }
    return (struct file_part){0};
}

// NULL if it is empty or cannot be read. Otherwise the caller unmaps it.
static void *copy_part(int file, struct file_part part) {
    void *bytes = part.size ? memory_map(part.size) : NULL;
    if (!bytes || elf_file_read(file, part, bytes))
        return bytes;
    memory_unmap((uintptr_t)bytes, part.size);
    return NULL;
}

void elf_file_symbols(int file, const char *const *names, uintptr_t *values, size_t count) {
    memset(values, 0, count * sizeof *values);
    struct file_part table = elf_file_section(file, ".symtab"), strings = elf_file_section(file, ".strtab");
    const Elf64_Sym *symbols = copy_part(file, table);
    const char *text = copy_part(file, strings);
    bool sound = symbols && text && text[strings.size - 1] == '\0';
    for (size_t i = 0; sound && i < table.size / sizeof *symbols; i++) {
        if (symbols[i].st_shndx == SHN_UNDEF || symbols[i].st_name >= strings.size)
            continue;
        for (size_t wanted = 0; wanted < count; wanted++)
            if (strcmp(text + symbols[i].st_name, names[wanted]) == 0)
                values[wanted] = symbols[i].st_value;
    }
    if (symbols)
        memory_unmap((uintptr_t)symbols, table.size);
    if (text)
        memory_unmap((uintptr_t)text, strings.size);
}
