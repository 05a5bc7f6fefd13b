// What each page of a block holds, in the model and in memory.
#include "../support/bytes.h"
#include "model.h"

#include <stdio.h>

char *address_of(const struct block *block) {
    return (char *)~block->record.disguised;
}

static size_t offset_in_page(const struct block *block) {
    return ~block->record.disguised % PAGE;
}

char *page_address(const struct block *block, size_t page) {
    return address_of(block) - offset_in_page(block) + page * PAGE;
}

size_t page_count(const struct block *block) {
    return (offset_in_page(block) + block->record.size + PAGE - 1) / PAGE;
}

bool page_has(const struct block *block, size_t page, enum effect effect) {
    const struct record *record = &block->record;
    return record->alteration && (record->alteration->effects & effect) &&
           page - record->altered.first < record->altered.count;
}

struct pages draw_pages(struct actor *actor, const struct block *block) {
    size_t first = offset_in_page(block) || block->record.chain.length;
    size_t end = (offset_in_page(block) + block->record.size) / PAGE;
    if (first >= end)
        return (struct pages){0};
    if (dice_one_in(&actor->dice, 2))
        return (struct pages){first, end - first};
    first += dice_below(&actor->dice, end - first);
    return (struct pages){first, 1 + dice_below(&actor->dice, end - first)};
}

// The part of a block's first `size` bytes that a page's fill covers, as offsets in the block.
struct extent {
    size_t begin, size;
};

static struct extent extent_of(const struct block *block, size_t page, size_t size) {
    size_t begin = page ? page * PAGE - offset_in_page(block) : block->record.chain.length ? sizeof(void *) : 0;
    size_t end = (page + 1) * PAGE - offset_in_page(block);
    end = end < size ? end : size;
    return (struct extent){begin, end > begin ? end - begin : 0};
}

// Fills stay within 0x80..0xbf, so no run of them looks like an address.
void fill_pages(struct actor *actor, struct block *block, struct pages pages) {
    for (size_t page = pages.first; page < pages.first + pages.count; page++) {
        if (page_has(block, page, UNWRITABLE))
            continue;
        struct extent extent = extent_of(block, page, block->record.size);
        block->record.fills[page] = 0x80 + dice_below(&actor->dice, 0x40);
        memset(address_of(block) + extent.begin, block->record.fills[page], extent.size);
    }
}

void expect_pages(struct block *block, struct pages pages, uint8_t fill) {
    memset(block->record.fills + pages.first, fill, pages.count);
}

void check_bytes(const struct block *block, const char *bytes, size_t size, const char *when) {
    const struct record *record = &block->record;
    for (size_t page = 0; page < page_count(block); page++) {
        struct extent extent = extent_of(block, page, size);
        char fill = (char)record->fills[page];
        if (page_has(block, page, UNREADABLE) || bytes_are(bytes + extent.begin, extent.size, fill))
            continue;
        size_t at = extent.begin;
        while (at + 1 < extent.begin + extent.size && bytes[at] == fill)
            at++;
        if (record->was_hidden)
            fprintf(stderr,
                    "a block was first hidden at %zu MB, last hidden or used at %zu, and last revealed at %zu\n",
                    record->first_hidden_at / MB, record->used_at / MB, record->revealed_at / MB);
        fail("%s, byte %zu of a %s block of %zu at %p is 0x%02x, not 0x%02x", when, at,
             record->is_hidden    ? "hidden"
             : record->was_hidden ? "revealed"
                                  : "live",
             record->size, (const void *)bytes, (uint8_t)bytes[at], (uint8_t)fill);
    }
}

void check_block(const struct block *block, const char *when) {
    check_bytes(block, address_of(block), block->record.size, when);
    chain_check(block, when);
}
