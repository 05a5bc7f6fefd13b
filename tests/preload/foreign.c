// Blocks from glibc's own heap can be measured, resized and freed. Every name for its malloc leads to the preload, so
// this program reads libc's symbol table itself.
#include "../hazards/hazard.h"
#include "platform/elf/symbol_table.c" // NOLINT(bugprone-suspicious-include)
#include <malloc.h>

int main(void) {
    const struct link_map *libc = _r_debug.r_map;
    while (!symbol_default_version(libc, "gnu_get_libc_version"))
        libc = libc->l_next;
    void *(*glibcs_malloc)(size_t) = (void *)(libc->l_addr + symbol_default_version(libc, "malloc")->st_value);
    REQUIRE(glibcs_malloc != malloc);
    for (int i = 0; i < 256; i++) {
        char *block = glibcs_malloc(MB);
        fill(memset(block, 0, MB), PAGE, i);
        EXPECT(malloc_usable_size(block) >= MB);
        verify(realloc(block, 2 * MB), PAGE, i, "block from glibc's heap");
    }
    return finish();
}
