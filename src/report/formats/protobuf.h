// Writing protocol buffers.
#ifndef GLEANER_REPORT_PROTOBUF_H
#define GLEANER_REPORT_PROTOBUF_H

#include <stddef.h>
#include <stdint.h>

// Zero is an empty message.
struct message {
    uint8_t *bytes;
    size_t size, capacity;
};

// A number without a field, as the items of a packed list are.
void message_add_varint(struct message *message, uint64_t value);

void message_add_number(struct message *message, unsigned field, uint64_t value);
void message_add_bytes(struct message *message, unsigned field, const void *bytes, size_t size);

// Adds a message or a packed list, and frees it.
void message_add_part(struct message *message, unsigned field, struct message *part);

#endif
