// What a watched process tells the reporter, which has the symbols, and what it hears back.
//
// The process connects a stream socket, sends items (a struct item_head, then `length` bytes) from ITEM_CHECK to
// ITEM_END, and waits for one struct findings_reply. Modules, sites and groups are numbered from 1 in the order sent,
// 0 means none, and an item refers only to earlier ones. A daemon may outlive an upgrade, hence the version.
#ifndef GLEANER_FINDINGS_FINDINGS_H
#define GLEANER_FINDINGS_FINDINGS_H

#include <stdbool.h>
#include <stdint.h>

enum { FINDINGS_VERSION = 1, STACK_DEPTH_LIMIT = 256, BUILD_ID_LIMIT = 32 };

// Set by the command: the number in the name of the socket where its reporter listens.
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

struct check_item {
    uint32_t version, pid, occasion;
    uint32_t number;       // of a live check, from 1
    uint64_t sample_bytes; // 0: every block has its stack
    uint64_t collections;  // made by an audit
    struct tally unused;   // judged lost by an audit, and never used again
};

struct module_item {
    uint64_t bias;
    uint64_t build_id_size;
    uint8_t build_id[BUILD_ID_LIMIT];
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
    // A misuse: the bad call, and the history of the block that it names.
    GROUP_BAD_CALL,
    GROUP_WAS_FREED,
    GROUP_WAS_ALLOCATED,
    // Roots, where chains of reachable groups begin.
    GROUP_GLOBAL,
    GROUP_THREAD,
    GROUP_MAPPING,
    GROUP_KIND_COUNT,
};

#define SITE_KINDS (GROUP_REACHABLE + 1)

// A stack that allocates. It has no places if it stands for the blocks that were not sampled.
struct site_item {
    struct tally before[SITE_KINDS]; // at the previous live check
};

// Blocks of one site that are held through the same chain of sites.
struct group_item {
    uint32_t kind;
    uint32_t holder; // the group through which these were found
    uint64_t source; // a root's place, or else the site
    struct tally tally;
};

struct findings_reply {
    bool failed;    // something was found that is neither suppressed nor known
    uint8_t status; // what the process should exit with instead of 0
};

#endif
