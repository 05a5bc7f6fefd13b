#include "platform/memory/remap.h"

#include "platform/arch/cpu.h"
#include "platform/memory/maps.h"
#include "platform/sys.h"

// A range gains a piece only when it is extended between two pauses.
enum { MAX_PIECES = 1024 };

// Piece i is [cuts[i], cuts[i + 1]).
static struct {
    uintptr_t cuts[MAX_PIECES + 1];
    size_t count;
    uintptr_t end;
    uint8_t access;
} pieces;

static bool add_piece(const struct mapping *mapping) {
    uintptr_t at = pieces.cuts[pieces.count];
    if (mapping->end <= at)
        return true;
    if (mapping->begin > at || mapping->backing != BACKING_PRIVATE || pieces.count == MAX_PIECES ||
        (pieces.count > 0 && mapping->access != pieces.access))
        return false;
    pieces.access = mapping->access;
    pieces.cuts[++pieces.count] = mapping->end < pieces.end ? mapping->end : pieces.end;
    return mapping->end < pieces.end;
}

static bool find_pieces(uintptr_t begin, uintptr_t end) {
    pieces.cuts[0] = begin;
    pieces.count = 0;
    pieces.end = end;
    maps_each(add_piece);
    return pieces.count > 1 && pieces.cuts[pieces.count] == end;
}

static size_t piece_bytes(size_t index) {
    return pieces.cuts[index + 1] - pieces.cuts[index];
}

static long move(uintptr_t from, size_t size, size_t new_size, int flags, uintptr_t to) {
    return SYS_CALL(SYS_mremap, from, size, new_size, flags | MREMAP_MAYMOVE | MREMAP_FIXED, to);
}

// The last piece goes first, as it is the one that grows and so the likeliest to fail.
static long move_all(size_t growth, int flags, uintptr_t to) {
    uintptr_t shift = to - pieces.cuts[0];
    for (size_t i = pieces.count; i-- > 0;) {
        size_t new_size = piece_bytes(i) + (i == pieces.count - 1 ? growth : 0);
        long result = move(pieces.cuts[i], piece_bytes(i), new_size, flags, pieces.cuts[i] + shift);
        if (!sys_failed(result))
            continue;
        while (++i < pieces.count)
            move(pieces.cuts[i] + shift, piece_bytes(i), piece_bytes(i), 0, pieces.cuts[i]);
        return result;
    }
    return (long)to;
}

static size_t whole_pages(size_t size) {
    return (size + PAGE_BYTES - 1) / PAGE_BYTES * PAGE_BYTES;
}

long remap_in_pieces(uintptr_t from, size_t size, size_t new_size, int flags, uintptr_t to) {
    size = whole_pages(size);
    new_size = whole_pages(new_size);
    size_t kept = size < new_size ? size : new_size;
    if (!find_pieces(from, from + kept))
        return -EFAULT;
    size_t growth = new_size - kept;
    if (!(flags & (MREMAP_FIXED | MREMAP_DONTUNMAP))) {
        size_t last = pieces.count - 1;
        long grown = SYS_CALL(SYS_mremap, pieces.cuts[last], piece_bytes(last), piece_bytes(last) + growth, 0);
        if (!sys_failed(grown) || !(flags & MREMAP_MAYMOVE))
            return sys_failed(grown) ? grown : (long)from;
    }
    long place = flags & MREMAP_FIXED ? (long)to
                                      : SYS_CALL(SYS_mmap, 0, new_size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (sys_failed(place))
        return place;
    long result = move_all(growth, flags, (uintptr_t)place);
    if (sys_failed(result) && !(flags & MREMAP_FIXED))
        SYS_CALL(SYS_munmap, place, new_size);
    if (!sys_failed(result) && kept < size)
        SYS_CALL(SYS_munmap, from + kept, size - kept);
    return result;
}
