// What a process on Gleaner shows to `gleaner status`, and the requests that it takes.
//
// The beacon is a variable in the face's initialised data, so it costs no system call, and its first fields are also in
// the library's file. The command finds it by its magic bytes, and follows its pointers through /proc.
#ifndef GLEANER_STATUS_BEACON_H
#define GLEANER_STATUS_BEACON_H

#include "collector/stats.h"
#include "platform/helpers/worker.h"

#define BEACON_MAGIC "\x89gleaner-beacon"

// A server may outlive an upgrade. This changes with the layout of anything that the command reads.
enum { BEACON_VERSION = 1 };

enum face { FACE_PRELOAD, FACE_LIBGC };

// The resident pages of the heap, sorted by a fresh mark. It lies in memory that is shared with the copy that marks.
struct status_census {
    pid_t owner;        // the child of a fork still shares its parent's, until its first request
    uint32_t number;    // how many have begun
    struct worker copy; // its `id` is 0 once it has been reaped
    uint64_t began_at;
    // The copy writes these, `finished` last.
    const char *failure; // or NULL
    uint64_t live, lost, free;
    uint64_t fragmented; // the part of `free` that shares a page with a live object
    uint64_t lost_ever;  // what collections had found, and what they had yet to; resident or not
    uint64_t finished_at;
    bool finished;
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

    uint32_t requests;            // how many it has taken
    struct status_census *census; // NULL until one is asked for
};

#define BEACON(its_face, its_signal)                                                                                   \
    { BEACON_MAGIC, BEACON_VERSION, sizeof(struct stats), its_face, .signal = (its_signal) }

// A request is the beacon's signal, queued with this in si_errno, `census` in si_pid and `reply_to` as its value. A
// repeated request does no more than the first.
enum { STATUS_REQUEST_COOKIE = 0x73746174 };

struct status_request {
    uint32_t census;   // the number of the census to begin; 0 for none
    uint64_t reply_to; // the name of a channel to send the facts to; 0 if the command reads them itself
};

#endif
