// Catches an exception. It is linked with libunwind, which then does the unwinding.
#include <stdexcept>

static int (*volatile parse)(int) = [](int value) {
    if (value > 0)
        throw std::runtime_error("bad input");
    return value;
};

int main(int count, char **) {
    try {
        parse(count);
    } catch (const std::exception &) {
        return 0;
    }
    return 1;
}
