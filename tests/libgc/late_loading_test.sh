#!/bin/sh
# A plugin that uses libgc can be loaded with dlopen, also after others have filled the static block of thread-local
# storage.
set -eu
sources=${top_srcdir:?}/tests/libgc/late_loading
libraries=${staged_prefix:?}/bin/${libdir_from_bindir:?}/gleaner
if ! grep -q '^TLS_FLAGS.*DESCRIPTORS' "${top_builddir:?}/Makefile"; then
    echo "skipped: this compiler has no TLS descriptors" && exit 77
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

echo 'static __thread char room[32]; char *find(void) { return room; }' >filler.c
${CC:?} -shared -fPIC -ftls-model=initial-exec -o filler.so filler.c
for copy in $(seq 150); do cp filler.so "filler$copy.so"; done
$CC -O2 -shared -fPIC -pthread -o plugin.so "$sources/plugin.c" -I"$staged_prefix/include/gleaner" \
    -L"$libraries" -Wl,-rpath,"$libraries" -lgc
$CC -o host "$sources/host.c" -ldl

GLEANER_STATS=early.json ./host ./plugin.so
GLEANER_STATS=late.json ./host ./filler?*.so ./plugin.so
grep -q full_collections early.json
grep -q full_collections late.json
