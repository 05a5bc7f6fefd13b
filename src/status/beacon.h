// What a process on Gleaner shows to `gleaner status`, and the requests that it takes.
//
// The beacon is a variable in the face's initialised data, so it costs no system call, and its first fields are also in
// the library's file. The command finds it by its magic bytes, and follows its pointers through /proc.
#ifndef GLEANER_STATUS_BEACON_H
#define GLEANER_STATUS_BEACON_H

#include "collector/stats.h"
#include "findings/channel.h"

#define BEACON_MAGIC "\x89gleaner-beacon"

// A server may outlive an upgrade. This changes with the layout of anything that the command reads.
enum { BEACON_VERSION = 2 };

enum face { FACE_PRELOAD, FACE_LIBGC };

// What was resident at one mark, in bytes. The times are 0 if there has been none.
struct breakdown {
    uint64_t began_at, finished_at;
    uint64_t live, lost, free; // the heap
    uint64_t fragmented;       // the part of `free` that shares a page with a live object
    uint64_t lost_ever;        // what collections had found, and what they had yet to; resident or not
    uint64_t resident, stacks, files;
};

// The marks that the command has asked for. Only the process writes here, under the collector's lock.
struct status_marks {
    pid_t owner;         // the child of a fork still has its parent's, until its first request
    uint32_t number;     // how many have begun
    bool is_marking;     // the last has yet to be taken in, which a later request does
    const char *failure; // of the last; NULL if it gave `latest`
    struct breakdown latest;
    struct breakdown older, newer; // growth is measured from the older
};

struct beacon {
    // Constant, and the same in every version.
    _Alignas(16) char magic[sizeof BEACON_MAGIC];
    uint32_t version, stats_size;
    int32_t face, signal; // the one that carries requests

    // Set once as the face starts, `stats` last.
    int32_t mode;
    const size_t *in_use, *peak, *limit;
    uintptr_t heap_begin, heap_end, metadata_begin, metadata_end;
    const struct stats *stats;

    uint32_t requests;                // how many it has taken
    const struct status_marks *marks; // NULL for libgc
};

#define BEACON(its_face, its_signal)                                                                                   \
    { BEACON_MAGIC, BEACON_VERSION, sizeof(struct stats), its_face, .signal = (its_signal) }

// A request is the beacon's signal, queued with this in si_errno, and a struct status_request from si_pid on. A
// repeated request does no more than the first.
enum { STATUS_REQUEST_COOKIE = 0x73746174 };

enum { MARK_NUMBER_BITS = 31 };

struct status_request {
    uint32_t mark : MARK_NUMBER_BITS; // the number of the mark to begin; 0 for none
    uint32_t must_not_pause : 1;
    uint32_t stack_pages; // resident ones, which the command can tell more cheaply than the process
    uint64_t reply_to;    // the name of a channel to send the facts to; 0 if the command reads them itself
};
_Static_assert(sizeof(struct status_request) == SIGNAL_PAYLOAD_BYTES, "a signal carries a request");

#endif
