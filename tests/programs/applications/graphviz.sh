# shellcheck shell=bash disable=SC2154
# Graphviz draws its labels through Pango and fontconfig, which keeps offsets in place of pointers.
# needs: dot
gawk -v nodes=$((scale * 5)) 'BEGIN {
    print "digraph {"
    for (i = 2; i < nodes; i++) printf "n%d [fontsize=%d]; n%d -> n%d\n", i, 8 + i % 9, i / 3, i
    print "}"
}' | "$@" dot -Gsize="$((scale / 2)),$((scale / 2))!" -Tpng | cksum
