// Direct reads that stay in flight while the program goes on. The device writes to the pages that were there when the
// read began, so it is lost if they are replaced.
#include "model.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { FILE_PAGES = 64 };
static int file;

static uint8_t fill_in_file(size_t page) {
    return 0x40 + page;
}

void direct_start(void) {
    static _Alignas(PAGE) char pages[FILE_PAGES][PAGE];
    for (size_t page = 0; page < FILE_PAGES; page++)
        memset(pages[page], fill_in_file(page), PAGE);
    file = open(".", O_TMPFILE | O_RDWR | O_DIRECT, 0600);
    REQUIRE(file >= 0 && write(file, pages, sizeof pages) == sizeof pages);
}

static void start_read(struct actor *actor, struct block *block) {
    struct pages pages = draw_pages(actor, block);
    if (!pages.count)
        return;
    pages.count = pages.count < FILE_PAGES ? pages.count : FILE_PAGES;
    size_t from = dice_below(&actor->dice, FILE_PAGES - pages.count + 1);
    struct iocb request = {.aio_data = block - actor->blocks,
                           .aio_lio_opcode = IOCB_CMD_PREAD,
                           .aio_fildes = file,
                           .aio_buf = (uintptr_t)page_address(block, pages.first),
                           .aio_nbytes = pages.count * PAGE,
                           .aio_offset = (int64_t)(from * PAGE)};
    REQUIRE(syscall(SYS_io_submit, actor->reads, 1, &(struct iocb *){&request}) == 1);
    block->record.awaited = pages;
    for (size_t i = 0; i < pages.count; i++)
        block->record.fills[pages.first + i] = fill_in_file(from + i);
}

// One read is over too soon to meet a collection, so many are started at once, and memory is lost behind them.
void read_directly(struct actor *actor, struct block *block) {
    if (!actor->reads)
        REQUIRE(syscall(SYS_io_setup, BLOCKS, &actor->reads) == 0);
    for (struct block *other = block; other < actor->blocks + actor->count; other++) {
        const struct record *record = &other->record;
        if (is_in_use(other) && !record->alteration && !record->awaited.count)
            start_read(actor, other);
    }
    for (int i = 0; i < 4; i++)
        leak(actor, block);
}

void await_read(struct actor *actor, struct block *block) {
    while (block->record.awaited.count) {
        struct io_event event;
        REQUIRE(syscall(SYS_io_getevents, actor->reads, 1, 1, &event, NULL) == 1);
        struct block *filled = &actor->blocks[event.data];
        if (event.res != (int64_t)(filled->record.awaited.count * PAGE))
            fail("a direct read returned %lld", (long long)event.res);
        filled->record.awaited.count = 0;
        check_bytes(filled, address_of(filled), filled->record.size, "after a direct read");
    }
}
