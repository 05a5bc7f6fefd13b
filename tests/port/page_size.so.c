// Preloaded last, so that it starts first, it makes the auxiliary vector say that pages are 64 KB.
#include <elf.h>

__attribute__((constructor)) static void fake(int argc, char **argv, char **environment) {
    (void)argc, (void)argv;
    while (*environment)
        environment++;
    for (Elf64_auxv_t *entry = (Elf64_auxv_t *)(environment + 1); entry->a_type != AT_NULL; entry++)
        if (entry->a_type == AT_PAGESZ)
            entry->a_un.a_val = 64 << 10;
}
