// Leaks are born apart. A lost object leaves memory only with its whole page, so one long-lived neighbour keeps it
// there. When collections find leaks stranded like that, sampling begins. The samples show which call paths lose what
// they do not free, and those are served from blocks and chunks of their own.
//
// The only effect is on where an object lies. So a wrong guess costs no more than having made none, and the samples,
// which go on, correct it after the next collection.
#ifndef GLEANER_LEAKS_APART_APART_H
#define GLEANER_LEAKS_APART_APART_H

#include "heap/heap.h"
#include "heap/size_class.h"

// Added to the preload's plain kind, or to the sampled one. The heap must have both sums, with `apart` set.
enum { APART_KIND = 2 };

// The size classes that have been losing objects, while any path is known. No other request is worth a look at its
// path.
extern HIDDEN bool apart_classes[SIZE_CLASSES];

// From the slow path of allocation, with no lock held. It learns from a collection that has ended since the last call.
void apart_poll(void);

// For the policy's on_lost hook, once sampling has begun.
void apart_on_lost(const struct object *object);

#endif
