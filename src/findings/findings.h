// What a watched process tells the reporter, which has the symbols, and what it hears back.
//
// The process connects a stream socket, sends items (a struct item_head, then `length` bytes) from ITEM_CHECK to
// ITEM_END, and waits for one struct findings_reply. Modules, sites and groups are numbered from 1 in the order sent,
// 0 means none, and an item refers only to earlier ones.
//
// A daemon may outlive an upgrade, so a reporter also reads earlier versions. A version may only add types of item,
// values of an enumeration and fields at the end of struct check_item.
#ifndef GLEANER_FINDINGS_FINDINGS_H
#define GLEANER_FINDINGS_FINDINGS_H

#include <stdbool.h>
#include <stdint.h>

enum { FINDINGS_VERSION = 3, STACK_DEPTH_LIMIT = 256, BUILD_ID_LIMIT = 32 };

// The exit status when a check could not be made.
enum { STATUS_UNCHECKED = 2 };

// Set by the command to NAME:SECRET, two decimal numbers. The first names the socket where its reporter listens.
#define REPORTER_VARIABLE "GLEANER_REPORTER"
#define REPORTER_PROGRAM "gleaner-report"

enum item_type {
    ITEM_CHECK = 0x676c6e72, // struct check_item
    ITEM_COMMAND,            // text, as are the next six
    ITEM_DIRECTORY,
    ITEM_LSAN_OPTIONS,
    ITEM_SUPPRESSIONS, // the program's own
    ITEM_SUPPRESSION_FILES,
    ITEM_BASELINE_FILE,
    ITEM_FAILURE, // why there are no findings
    ITEM_MODULE,  // struct module_item, then the path
    ITEM_SITE,    // struct site_item, then places, innermost first
    ITEM_GROUP,   // struct group_item
    ITEM_END,
    ITEM_MODULE_FILE,  // struct module_file, of the module just sent
    ITEM_MOMENT,       // struct moment, of an earlier live check; oldest first
    ITEM_NOTICE,       // in place of a check: see findings/notices.h
    ITEM_SITE_CALLERS, // uint64_t, of the site just sent: bit n is set if its nth call has been reached from several
                       // others
    ITEM_DETAIL,       // uint32_t, the number of a group; then a line of text about one of its members
    ITEM_INTERVAL,     // struct interval_item (findings/growth.h), then why no stacks are taken, if none are
    ITEM_CHANGE,       // struct change_item
};

struct item_head {
    uint32_t type, length;
};

struct tally {
    uint64_t bytes, blocks;
};

static inline void tally_add(struct tally *sum, struct tally part) {
    sum->bytes += part.bytes;
    sum->blocks += part.blocks;
}

enum occasion {
    OCCASION_EXIT,
    OCCASION_CALL, // the program asked
    OCCASION_LIVE, // someone outside asked
    OCCASION_MISUSE,
    OCCASION_AUDIT,
    OCCASION_COUNT,
};

// The size of a process at one check, in the bytes that the program asked for but for `resident_bytes`.
struct moment {
    uint64_t time_ms;        // since the epoch
    uint64_t resident_bytes; // 0 if unknown
    struct tally live;       // reachable
    struct tally lost;       // before any suppression. It includes `reclaimed`
    struct tally reclaimed;  // lost, and found by a collection
};

// A process remembers at most this many live checks, spread over its life.
enum { MOMENT_LIMIT = 256 };

struct check_item {
    uint32_t version, pid, occasion;
    uint32_t number;       // of a live check, from 1
    uint64_t sample_bytes; // 0: every block has its stack
    uint64_t collections;  // made by an audit
    struct tally unused;   // judged lost by an audit, and never used again
    // Since version 2.
    struct moment moment;
    uint32_t signal; // that is ending the process, or 0
    // It runs under `gleaner run`, and samples. Every lost block, reclaimed or not, is then in a GROUP_DIRECT, and the
    // tallies of all groups are estimates that are already scaled to the totals.
    uint32_t reclaiming;
    uint64_t secret; // shows that it descends from the command; see REPORTER_VARIABLE
    // Since version 3.
    uint64_t also; // what else was looked for, as enum also
};

struct module_item {
    uint64_t bias;
    uint64_t build_id_size;
    uint8_t build_id[BUILD_ID_LIMIT];
};

// What stat said of a module's path when the module was first seen. It tells builds apart that have no build id.
struct module_file {
    uint64_t inode, size, modified_ns;
};

// A place is an address with its module's number above it.
enum { PLACE_MODULE_SHIFT = 48, MODULE_LIMIT = 0xffff };

static inline uint64_t place_make(unsigned module, uint64_t address) {
    return (uint64_t)module << PLACE_MODULE_SHIFT | address;
}

static inline unsigned place_module(uint64_t place) {
    return (unsigned)(place >> PLACE_MODULE_SHIFT);
}

static inline uint64_t place_address(uint64_t place) {
    return place & (((uint64_t)1 << PLACE_MODULE_SHIFT) - 1);
}

enum group_kind {
    GROUP_DIRECT,
    GROUP_INDIRECT,
    GROUP_REACHABLE,
    // An audit: what became of blocks after they were judged lost.
    GROUP_FREED,
    GROUP_RESIZED,
    GROUP_WRITTEN,
    GROUP_FOUND,
    // A misuse: the bad call, and the history of the block that it names. The call, or a mismatch, holds the other two.
    GROUP_BAD_CALL,
    GROUP_WAS_FREED,
    GROUP_WAS_ALLOCATED,
    // Roots, where chains of reachable groups begin.
    GROUP_GLOBAL,
    GROUP_THREAD,
    GROUP_MAPPING,
    // An audit again: judged lost, and on pages that were read afterwards.
    GROUP_READ,
    // What --also asks for. A descriptor, a mapping or a thread counts as a block.
    GROUP_OPEN_DESCRIPTOR,
    GROUP_STILL_MAPPED,
    GROUP_UNJOINED_THREAD,
    GROUP_MISMATCH,        // by the site that released the block
    GROUP_STILL_REACHABLE, // never sent: the reporter picks these from GROUP_REACHABLE
    GROUP_KIND_COUNT,
};

#define SITE_KINDS (GROUP_REACHABLE + 1)

// A stack that allocates. It has no places if it stands for the blocks that were not sampled.
struct site_item {
    struct tally before[SITE_KINDS]; // at the previous live check
};

// Blocks of one site that are held through the same chain of sites. A check at exit has reachable groups only if a
// heap profile is wanted, and then without their holders; or, with them, for --also=reachable.
struct group_item {
    uint32_t kind;
    uint32_t holder; // the group through which these were found
    uint64_t source; // a root's place, or else the site
    struct tally tally;
};

static inline bool group_is_root(const struct group_item *group) {
    return group->kind >= GROUP_GLOBAL && group->kind <= GROUP_MAPPING;
}

struct findings_reply {
    bool failed;    // something was found that is neither suppressed nor known
    uint8_t status; // what the process should exit with instead of 0
};

#endif
