// Hands a check's findings to a reporter (findings/findings.h), which has the symbols and does all the printing.
#ifndef GLEANER_LEAKS_DELIVERY_H
#define GLEANER_LEAKS_DELIVERY_H

#include "leaks/groups.h"
#include "leaks/growth/changes.h"
#include "options/options.h"

struct findings {
    struct check_item check; // what the options, the clock and the groups can tell is filled in, and pid if it is 0
    const struct groups *groups;
    const struct changes *changes; // of a live check
    const char *failure;           // if set, the groups are not sent
};

// Notes what the program may change or close before the end: its environment, its directory and stderr.
void delivery_start(const struct options *options);

// In place of that, for a process that only ever answers those who ask. It allocates nothing.
void delivery_start_for_requests(const struct options *options);

// These take no lock but the metadata's, and need all signals blocked.

// To the command's reporter, or else to one started for the purpose.
struct findings_reply deliver(struct findings *findings);
// Over a socket, which it closes; that may be -1. Returns whether there was a reply.
bool deliver_to(int socket, struct findings *findings, struct findings_reply *reply);

// Sends only why there is no check, and closes the socket. It neither allocates nor waits for a reply.
void deliver_refusal(int socket, struct check_item check, const char *failure);

// For a process that is ending, and may have used up its descriptors.
void delivery_make_room(void);

#endif
