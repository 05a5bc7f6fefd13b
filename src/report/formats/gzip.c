#include "report/formats/gzip.h"

#include <stdint.h>

static uint32_t crc32_of(const uint8_t *bytes, size_t size) {
    const uint32_t polynomial = 0xedb88320;
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? polynomial : 0);
    }
    return ~crc;
}

static void put_little_endian(FILE *out, size_t value, int width) {
    for (int i = 0; i < width; i++)
        fputc((int)(value >> 8 * i & 0xff), out);
}

void gzip_store(FILE *out, const void *bytes, size_t size) {
    // The magic number, the method (deflate), no flags, no time, no extra flags, and the system (Unix).
    static const uint8_t header[] = {0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3};
    fwrite(header, 1, sizeof header, out);
    size_t done = 0;
    do {
        // A stored block: whether it is the last, then its length and that length's complement.
        size_t length = size - done < UINT16_MAX ? size - done : UINT16_MAX;
        fputc(done + length == size, out);
        put_little_endian(out, length, 2);
        put_little_endian(out, ~length, 2);
        fwrite((const uint8_t *)bytes + done, 1, length, out);
        done += length;
    } while (done < size);
    put_little_endian(out, crc32_of(bytes, size), 4);
    put_little_endian(out, size, 4);
}
