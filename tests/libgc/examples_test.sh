#!/bin/sh
# Programs build against the installed headers and libraries with pkg-config alone, shared and static.
set -eu
examples=${top_srcdir:?}/docs/examples
export PKG_CONFIG_LIBDIR="${staged_prefix:?}/lib/gleaner/pkgconfig"
flags() { pkg-config --define-variable=prefix="$staged_prefix" "$@" bdw-gc; }

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# expect TEXT PROGRAM: it must print the text, and Gleaner must be the collector that ran.
expect() {
    GLEANER_STATS=$2.json "./$2" >printed 2>&1
    grep -q "$1" printed && grep -q full_collections "$2.json" && return
    echo "$2 did not print '$1' on Gleaner, but:" && cat printed && exit 1
}

# shellcheck disable=SC2046,SC2086 # the compilers and the flags are lists of words
{
    ${CC:?} -O2 -Wall -Wextra -Werror $(flags --cflags) -c "$examples/trees.c" "$examples/lost.c"
    ${CXX:?} -O2 -Wall -Wextra -Werror $(flags --cflags) -c "$examples/words.cc"
    for link in "" -static; do
        $CC $link -o "trees$link" trees.o $(flags --libs ${link:+--static})
        $CXX $link -o "words$link" words.o -lgccpp $(flags --libs ${link:+--static})
        expect "^2 threads built 400 trees in a small heap" "trees$link"
        expect "^1000 words kept, most of the rest destroyed" "words$link"
    done
    $CXX -o words-tba words.o -lgctba $(flags --libs)
    expect "^1000 words kept" words-tba
    $CC -o lost lost.o $(flags --libs)
    expect "lost.c:[0-9]*, sz= 6, pointer-free" lost

    # ThreadSanitizer keeps most of the address space for itself. It does not start on every kernel.
    echo 'int main(void) { return 0; }' >empty.c
    if $CC -fsanitize=thread -o empty empty.c && ./empty; then
        $CC -fsanitize=thread -o lost-tsan lost.o $(flags --libs)
        expect "lost.c:[0-9]*, sz= 6, pointer-free" lost-tsan
    else
        echo "skipped the build with ThreadSanitizer, which does not run here"
    fi

    # Without randomisation, an object has the same address in every run.
    if setarch -R true; then
        setarch -R ./lost 2>first && setarch -R ./lost 2>second
        grep -q '^0x' first && cmp first second || exit 1
    else
        echo "skipped the runs without address randomisation, which cannot be turned off here"
    fi

    # Each header stands alone, in the oldest dialects that libgc's users still build with.
    for header in "$staged_prefix"/include/gleaner/gc/*.h; do
        case $header in
        *_cpp.h | *_allocator.h) compile="$CXX -x c++ -std=c++98" ;;
        *) compile="$CC -x c -std=c89" ;;
        esac
        printf '#include "%s"\nint used;\n' "$header" | $compile -DGC_THREADS -pedantic -Wall -Werror -fsyntax-only -
    done
}
