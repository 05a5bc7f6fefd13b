#include "report/formats/protobuf.h"

#include "report/support/pool.h"

#include <stdlib.h>
#include <string.h>

// A field opens with its number and, in the low bits, how its value is encoded.
enum { WIRE_TYPE_BITS = 3, WIRE_VARINT = 0, WIRE_BYTES = 2 };

static void append(struct message *message, const void *bytes, size_t size) {
    if (message->size + size > message->capacity) {
        message->capacity = 2 * (message->size + size);
        message->bytes = or_out_of_memory(realloc(message->bytes, message->capacity));
    }
    if (size)
        memcpy(message->bytes + message->size, bytes, size);
    message->size += size;
}

// Seven bits in a byte, lowest first. The top bit says that more follow.
void message_add_varint(struct message *message, uint64_t value) {
    for (; value >= 0x80; value >>= 7)
        append(message, &(uint8_t){(uint8_t)(value | 0x80)}, 1);
    append(message, &(uint8_t){(uint8_t)value}, 1);
}

void message_add_number(struct message *message, unsigned field, uint64_t value) {
    message_add_varint(message, field << WIRE_TYPE_BITS | WIRE_VARINT);
    message_add_varint(message, value);
}

void message_add_bytes(struct message *message, unsigned field, const void *bytes, size_t size) {
    message_add_varint(message, field << WIRE_TYPE_BITS | WIRE_BYTES);
    message_add_varint(message, size);
    append(message, bytes, size);
}

void message_add_part(struct message *message, unsigned field, struct message *part) {
    message_add_bytes(message, field, part->bytes, part->size);
    free(part->bytes);
    *part = (struct message){0};
}
