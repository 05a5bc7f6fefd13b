#!/bin/sh
# find_package(BDWgc) finds the installation, and gives the version that the library and its headers do. A client
# still runs on it once installed.
set -eu
command -v cmake >/dev/null || { echo "skipped: cmake is not installed" && exit 77; }

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

cat >CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.10)
project(client C)
find_package(BDWgc 9 QUIET)
set(too_new ${BDWgc_FOUND})
find_package(BDWgc QUIET COMPONENTS cord)
if(too_new OR BDWgc_FOUND)
  message(FATAL_ERROR "the package offers what it does not have")
endif()
find_package(BDWgc 8.2 REQUIRED COMPONENTS gc gccpp gctba)
add_executable(client client.c)
target_compile_definitions(client PRIVATE MINOR=${BDWgc_VERSION_MINOR} MICRO=${BDWgc_VERSION_PATCH})
target_link_libraries(client PRIVATE BDWgc::gccpp)
install(TARGETS client DESTINATION bin)
END
cat >client.c <<'END'
#include <gc/gc.h>
int main(void) {
    GC_INIT();
    return GC_VERSION_MINOR != MINOR || GC_VERSION_MICRO != MICRO || GC_get_version() != (8 << 16 | MINOR << 8 | MICRO);
}
END
cmake -DCMAKE_PREFIX_PATH="${staged_prefix:?}/bin/${libdir_from_bindir:?}/gleaner" .
cmake --build .
cmake --install . --prefix installed
for client in ./client installed/bin/client; do
    GLEANER_STATS=$client.json "$client"
    grep -q full_collections "$client.json"
done
