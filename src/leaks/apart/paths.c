#include "leaks/apart/paths.h"

#include "base/bits.h"
#include "platform/sys.h"

enum {
    WORD = sizeof(uintptr_t),
    MOST_DEPTH = 20, // room for the layers of a C++ container that was built without optimisation
    MOST_NODES = 1024,
    // A path may keep one byte for this many that it loses. What it keeps will strand the leaks of other paths too.
    LOST_PER_KEPT = 16,
    KNOWN_PAGES = 4,
};

// A return address, and the rule that leads from it to the next. Links are indices, and 0 is none.
//   - Both links are below the node's own index.
//   - A node with no callers ends a path.
struct node {
    uintptr_t address;
    struct frame_rule rule;
    uint16_t callers, sibling;
};

// Two trees take turns, so a reader is disturbed only if it stalls for a whole collection. Even then it stays within
// the array, comes to an end, and reads only what is readable.
static struct {
    const struct node *nodes; // the roots are the callers of node 0
    struct node trees[2][MOST_NODES];
} paths;

struct builder {
    struct node *nodes;
    uint16_t count;
    float convincing;
};

// Moves to the front the sites that have the same call as the first at this depth, and returns how many they are.
static size_t gather(struct evidence *evidence, size_t count, size_t depth) {
    size_t gathered = 1;
    for (size_t i = 1; i < count; i++) {
        if (evidence[i].site->calls[depth] != evidence[0].site->calls[depth])
            continue;
        struct evidence moved = evidence[i];
        evidence[i] = evidence[gathered];
        evidence[gathered++] = moved;
    }
    return gathered;
}

// Moves to the front a site that has lost something. False if there is none.
static bool bring_loser_forward(struct evidence *evidence, size_t count) {
    for (size_t i = 0; i < count; i++) {
        struct evidence loser = evidence[i];
        if (loser.lost > 0) {
            evidence[i] = evidence[0];
            evidence[0] = loser;
            return true;
        }
    }
    return false;
}

static uint16_t add_callers(struct builder *builder, struct evidence *evidence, size_t count, size_t depth);

// For sites that agree up to and at this depth. Returns the new node, or `sibling` if no path leads through it.
static uint16_t add_node(struct builder *builder, struct evidence *evidence, size_t count, size_t depth,
                         uint16_t sibling) {
    const struct call *call = depot_call_numbered(evidence->site->calls[depth]);
    struct node node = {.address = call->address, .sibling = sibling};
    __atomic_load(&call->rule, &node.rule, __ATOMIC_RELAXED);
    float lost = 0, kept = 0;
    size_t longer = 0;
    for (size_t i = 0; i < count; i++) {
        struct evidence each = evidence[i];
        lost += each.lost;
        kept += each.kept;
        if (each.site->depth > depth + 1) {
            evidence[i] = evidence[longer];
            evidence[longer++] = each;
        }
    }
    // The first call is our own, and tells nothing of the program.
    bool convinced = depth > 0 && kept == 0 && lost >= builder->convincing;
    bool can_go_on =
        longer && depth + 1 < MOST_DEPTH && (node.rule.shape == FRAME_FIXED || node.rule.shape == FRAME_LINKED);
    bool leads;
    if (can_go_on && !convinced)
        leads = (node.callers = add_callers(builder, evidence, longer, depth + 1)) != 0;
    else
        leads = depth > 0 && kept * LOST_PER_KEPT <= lost;
    if (!leads)
        return sibling;
    builder->nodes[++builder->count] = node;
    return builder->count;
}

// Returns the first of the siblings. Room is left for the nodes that lead to them.
static uint16_t add_callers(struct builder *builder, struct evidence *evidence, size_t count, size_t depth) {
    uint16_t first = 0;
    while (builder->count + depth + 1 < MOST_NODES && bring_loser_forward(evidence, count)) {
        size_t alike = gather(evidence, count, depth);
        first = add_node(builder, evidence, alike, depth, first);
        evidence += alike;
        count -= alike;
    }
    return first;
}

bool paths_choose(struct evidence *evidence, size_t count, float convincing) {
    struct builder builder = {paths.trees[paths.nodes == paths.trees[0]], 0, convincing};
    uint16_t root = add_callers(&builder, evidence, count, 0);
    builder.nodes[0].callers = root;
    __atomic_store_n(&paths.nodes, builder.nodes, __ATOMIC_RELEASE);
    return root != 0;
}

static THREAD_LOCAL uintptr_t known_pages[KNOWN_PAGES];

void paths_forget_pages(void) {
    for (size_t i = 0; i < KNOWN_PAGES; i++)
        known_pages[i] = 0;
}

// A rule is wrong if its library has given way to another, and may then point past the end of the stack.
ALWAYS_INLINE bool is_readable(uintptr_t address, const void *frame) {
    uintptr_t page = address >> PAGE_SHIFT, *known = &known_pages[page % KNOWN_PAGES];
    if (LIKELY(page == (uintptr_t)frame >> PAGE_SHIFT || (page && page == *known)))
        return true;
    if (!sys_can_read(address))
        return false;
    *known = page;
    return true;
}

bool paths_match(const uintptr_t *frame, uintptr_t caller_sp) {
    const struct node *nodes = __atomic_load_n(&paths.nodes, __ATOMIC_ACQUIRE);
    uintptr_t ip = frame[1], sp = caller_sp, bp_slot = (uintptr_t)frame;
    for (size_t at = nodes ? nodes[0].callers : 0; at;) {
        const struct node *node = &nodes[at];
        if (cpu_plain_return_address(ip) != node->address) {
            at = node->sibling;
            continue;
        }
        if (!(at = node->callers))
            return true;
        if (node->rule.shape == FRAME_LINKED) {
            uintptr_t bp = is_readable(bp_slot, frame) ? *(const uintptr_t *)bp_slot : 0;
            if (bp % WORD || bp - sp > LARGEST_FRAME)
                return false;
            sp = bp;
        }
        sp += (uintptr_t)node->rule.size * WORD;
        if (node->rule.saved_bp)
            bp_slot = sp - (uintptr_t)node->rule.saved_bp * WORD;
        uintptr_t ip_slot = sp - (uintptr_t)node->rule.saved_ip * WORD;
        if (!is_readable(ip_slot, frame))
            return false;
        ip = *(const uintptr_t *)ip_slot;
    }
    return false;
}
