#include "userfault.h"

#include "../shim.h"

#include "collector/collector.h"
#include "platform/arch/divert.h"
#include "platform/elf/symbols.h"
#include "platform/memory/userfault.h"

#include <linux/userfaultfd.h>
#include <sys/ioctl.h>

void userfault_notice(unsigned request, const void *argument) {
    const struct uffdio_register *registration = argument;
    // A userfaultfd does nothing before this request, however it was opened.
    if (request == UFFDIO_API && shim_start()) {
        collector_lock();
        userfault_note_use();
        collector_unlock();
    }
    if (request != UFFDIO_REGISTER || !registration || !shim_start())
        return;
    collector_lock();
    // A page can be registered with only one descriptor, and dirty tracking has taken the heap and the large roots.
    collector_disable_incremental();
    heap_note_alteration(registration->range.start, registration->range.len);
    // Marking would wait for a missing page while the thread that supplies it is stopped.
    uintptr_t end = registration->range.start + registration->range.len;
    if ((registration->mode & UFFDIO_REGISTER_MODE_MISSING) && heap_owns(registration->range.start, &end))
        shim_stop_collecting("the program supplies pages of the heap with userfaultfd");
    collector_unlock();
}

static void *choose_ioctl(int fd, unsigned request, const void *argument) {
    (void)fd;
    userfault_notice(request, argument);
    return NEXT_ADDRESS("ioctl");
}
DIVERT(ioctl, choose_ioctl);
