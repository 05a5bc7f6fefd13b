// The ways that a C++ program can reach the allocator, and the kinds of name that its functions have.
#include "kinds.h"

#include <functional>
#include <map>
#include <memory>
#include <new>
#include <string>
#include <thread>
#include <vector>

template <size_t size> struct Bytes { char bytes[size]; };

struct alignas(64) Aligned {
    char bytes[192];
};

FRAME void by_new() {
    LOSE(new Bytes<201>);
}

FRAME void by_array_new() {
    LOSE(new char[202]);
}

FRAME void by_nothrow_new() {
    LOSE(new (std::nothrow) Bytes<203>);
}

FRAME void by_aligned_new() {
    LOSE(new Aligned);
}

FRAME void by_aligned_array_new() {
    LOSE(new (std::nothrow) Aligned[2]);
}

struct Table {
    FRAME Table();
    FRAME virtual ~Table();
    FRAME void operator()(int size) const;
};

Table::Table() {
    LOSE(new char[204]);
}

Table::~Table() {
    LOSE(new char[205]);
}

void Table::operator()(int size) const {
    LOSE(new char[size]);
}

namespace {
struct Hidden {
    Hidden() {
        LOSE(new char[207]);
    }
} hidden;

FRAME void specialised(int size, int unused) {
    LOSE(new char[size + unused]);
}
} // namespace

namespace shop {
template <typename Item> FRAME Item *make() {
    Item *item = new Item;
    LOSE(item);
    return item;
}

inline __attribute__((always_inline)) char *inlined(int size) {
    return new char[size];
}
} // namespace shop

static inline __attribute__((always_inline)) char *static_inlined(int size) {
    return shop::inlined(size);
}

FRAME static void through_inlined() {
    LOSE(static_inlined(210));
}

FRAME static void by_containers() {
    LOSE(new std::string(211, 'x'));
    LOSE(new std::vector<char>(213));
    LOSE((new std::map<int, Bytes<180>>{{1, {}}}));
    LOSE(std::make_unique<Bytes<214>>().release());
}

int main() {
    by_new();
    by_array_new();
    by_nothrow_new();
    by_aligned_new();
    by_aligned_array_new();
    Table()(206);
    specialised(208, 0);
    shop::make<Bytes<209>>();
    through_inlined();
    by_containers();
    std::function<void()>([] { LOSE(new char[215]); })();
    std::thread([] {
        LOSE(new char[217]);
        scrub();
    }).join();
    scrub();
}
