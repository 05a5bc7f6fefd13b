#include "leaks/delivery/contact.h"

#include "findings/channel.h"
#include "leaks/delivery/self.h"
#include "platform/os.h"
#include "platform/process/environment.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

// Constant after the start.
static uint64_t reporter_name, secret;

void contact_start(void) {
    const char *text = environment_get(REPORTER_VARIABLE);
    char *rest;
    if (!text)
        return;
    reporter_name = strtoull(text, &rest, 10);
    secret = *rest == ':' ? strtoull(rest + 1, NULL, 10) : 0;
}

uint64_t contact_reporter(void) {
    return reporter_name;
}

uint64_t contact_secret(void) {
    return secret;
}

// Returns the connection, or -1.
static int send_notice(uint64_t reporter, struct notice *notice) {
    int socket = reporter ? channel_connect(reporter) : -1;
    notice->head = (struct item_head){ITEM_NOTICE, sizeof *notice - sizeof notice->head};
    notice->pid = (uint32_t)os_process_id();
    notice->secret = secret;
    if (socket >= 0)
        channel_send(socket, notice, sizeof *notice);
    return socket;
}

void contact_notify(struct notice *notice, const char *text) {
    if (!reporter_name)
        return;
    int program_errno = errno;
    memcpy(notice->text, text, strnlen(text, sizeof notice->text - 1));
    // If another thread's check stopped this one while it is connected, the reporter would wait for both for ever.
    uint64_t signals = os_block_signals();
    os_close(send_notice(reporter_name, notice));
    os_restore_signals(signals);
    errno = program_errno;
}

void contact_borrow_proc(uint64_t reporter) {
    os_proc_directory = -1;
    if (!reporter || self_sees_proc())
        return;
    int program_errno = errno;
    int socket = send_notice(reporter, &(struct notice){.kind = NOTICE_NEEDS_PROC});
    os_proc_directory = socket >= 0 ? channel_receive_descriptor(socket) : -1;
    os_close(socket);
    errno = program_errno;
}

void contact_return_proc(void) {
    if (os_proc_directory >= 0)
        os_close(os_proc_directory);
    os_proc_directory = -1;
}
