#include "base/amount.h"

#include "base/bits.h"
#include "base/print.h"

struct amount amount_of_bytes(double count) {
    static const char *const units[] = {"B ", "KB", "MB", "GB", "TB"};
    size_t unit = 0;
    for (; count >= KB && unit < COUNT_OF(units) - 1; unit++)
        count /= KB;
    struct amount amount;
    print_to(amount.text, sizeof amount.text, "%.*f %s", unit ? 1 : 0, count, units[unit]);
    return amount;
}

struct amount amount_of_time(double seconds) {
    static const struct {
        double seconds;
        const char *name;
    } units[] = {{86400, "days"}, {3600, "h"}, {60, "min"}, {1, "s"}, {1e-3, "ms"}};
    size_t unit = 0;
    while (unit < COUNT_OF(units) - 1 && seconds < 2 * units[unit].seconds)
        unit++;
    struct amount amount;
    print_to(amount.text, sizeof amount.text, "%.1f %s", seconds / units[unit].seconds, units[unit].name);
    return amount;
}
