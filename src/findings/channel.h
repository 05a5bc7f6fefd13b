// The socket between a watched process and a reporter.
//
// Names are abstract, so there is no file to redirect or to leave behind, and random, so nobody can take one first.
// Anyone may connect to such a name, or take it once it is free: each end asks the kernel who the other is.
#ifndef GLEANER_PLATFORM_CHANNEL_H
#define GLEANER_PLATFORM_CHANNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/socket.h>

// What a queued signal carries from si_pid on: that, si_uid and the value.
enum { SIGNAL_PAYLOAD_BYTES = 16 };

// A process that was started so as to be checked has a mapping of this name. A request is the stop signal, queued with
// one of these cookies in si_errno, and a struct check_request from si_pid on. The second asks for no check, and only
// lets the process reap the copy that made the last.
#define WATCHED_MAPPING "gleaner-leaks"
enum { CHECK_REQUEST_COOKIE = 0x6c65616b, REAP_REQUEST_COOKIE = 0x72656170 };

struct check_request {
    uint32_t number, unused;
    uint64_t name; // of the asker's socket
};
_Static_assert(sizeof(struct check_request) == SIGNAL_PAYLOAD_BYTES, "a signal carries a request");

// Each returns a descriptor that closes on exec, or -1. A connection is made only to this user or to root.
int channel_listen(uint64_t *name);
int channel_connect(uint64_t name);
// The same, but connecting, and each later call on the socket, fails after this long.
int channel_connect_within(uint64_t name, long seconds);

// An abstract name belongs to one network namespace. For processes in others, a listener may add a socket of the same
// name in /tmp, which channel_connect tries next. The removal is safe in a signal handler.
int channel_listen_in_tmp(uint64_t name);
void channel_remove_from_tmp(uint64_t name);

bool channel_peer(int socket, struct ucred *peer);

// Each moves all the bytes or fails, and raises no SIGPIPE.
bool channel_send(int socket, const void *bytes, size_t size);
bool channel_receive(int socket, void *bytes, size_t size);

bool channel_send_descriptor(int socket, int descriptor);
// One that closes on exec, or -1.
int channel_receive_descriptor(int socket);

#endif
