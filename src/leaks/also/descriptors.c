#include "leaks/also/descriptors.h"

#include "base/meta.h"
#include "base/print.h"
#include "leaks/also/also.h"
#include "leaks/capture.h"
#include "leaks/fork.h"
#include "leaks/store.h"
#include "platform/sys.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

// Together they cover the most that the kernel allows by default.
enum { PAGE_RECORDS = 1024, PAGES = 1024 };

// The kernel gives a number to one thread at a time, so a record needs no lock.
struct record {
    uint64_t device, inode;
    uint32_t site; // 0: not the program's
};

static struct record *pages[PAGES];
static bool incomplete;

static struct record *record_for(int number) {
    if (number >= PAGES * PAGE_RECORDS)
        return NULL;
    struct record **page = &pages[number / PAGE_RECORDS], *none = NULL;
    if (!PUBLISHED(*page)) {
        struct record *fresh = meta_allocate(PAGE_RECORDS * sizeof *fresh);
        if (fresh && !__atomic_compare_exchange_n(page, &none, fresh, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
            meta_free(fresh, PAGE_RECORDS * sizeof *fresh);
    }
    return *page ? *page + number % PAGE_RECORDS : NULL;
}

// The standard streams are meant to stay open, whatever the program has put there. A child of vfork shares these
// records with its parent, but not its descriptors.
void descriptors_opened(int number, const void *function) {
    struct stat status = {0};
    if (number <= STDERR_FILENO || !fork_is_watched() || SYS_CALL(SYS_fstat, number, &status) != 0)
        return;
    struct record *record = record_for(number);
    uint32_t site = capture_is_under_way() ? 0 : site_of_call(capture_site(CAPTURE_DEFAULT_DEPTH), function);
    if (record)
        *record = (struct record){status.st_dev, status.st_ino, site};
    else
        RELAXED_STORE(incomplete, true);
}

void descriptors_closing(int number) {
    struct record *page = number >= 0 && number < PAGES * PAGE_RECORDS ? PUBLISHED(pages[number / PAGE_RECORDS]) : NULL;
    if (page && page[number % PAGE_RECORDS].site && fork_is_watched())
        page[number % PAGE_RECORDS].site = 0;
}

void descriptors_after_fork(void) {
    for (size_t i = 0; i < PAGES; i++)
        if (pages[i])
            memset(pages[i], 0, PAGE_RECORDS * sizeof **pages);
}

static void add_if_open(struct groups *groups, int number, const struct record *record) {
    struct stat status = {0};
    if (SYS_CALL(SYS_fstat, number, &status) != 0 || status.st_dev != record->device || status.st_ino != record->inode)
        return;
    char link[64], target[PATH_MAX] = "", text[PATH_MAX];
    print_to(link, sizeof link, "/proc/thread-self/fd/%d", number);
    SYS_CALL(SYS_readlinkat, AT_FDCWD, link, target, sizeof target - 1);
    print_to(text, sizeof text, "descriptor %d: %s", number, target);
    groups_describe(groups, groups_add(groups, GROUP_OPEN_DESCRIPTOR, 0, record->site, (struct tally){0, 1}), text);
}

void descriptors_add_open(struct groups *groups) {
    groups->incomplete |= incomplete;
    for (int page = 0; page < PAGES; page++)
        for (int i = 0; pages[page] && i < PAGE_RECORDS; i++)
            if (pages[page][i].site)
                add_if_open(groups, page * PAGE_RECORDS + i, &pages[page][i]);
}
