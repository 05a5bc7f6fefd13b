// Scanning the old objects on a page, which marks what they point to and renews the page's remembered set (trains.h).
#ifndef GLEANER_COLLECTOR_TRAINS_REMEMBERED_H
#define GLEANER_COLLECTOR_TRAINS_REMEMBERED_H

#include "collector/mark/marker_internal.h"

// Any page that the tables cover, by its number. This one alone may also be called by the tracer.
void remembered_scan_page(struct marker *marker, size_t page);
// Whole pages of one unit, in a block whose objects are scanned.
void remembered_scan_dirty(struct marker *marker, uintptr_t begin, uintptr_t end);
// The pages that point to aged objects which may not be marked yet. Returns false if `is_over` stopped it.
bool remembered_scan_for_aged(struct marker *marker, bool (*is_over)(void));

// Whenever the program has run, or other labels are condemned: an object must be traced again even if it just was.
void remembered_forget_traced(void);

#endif
