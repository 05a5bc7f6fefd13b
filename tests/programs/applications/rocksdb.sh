# shellcheck shell=bash disable=SC2154
# RocksDB fills arenas of skip lists, which threads flush and compact meanwhile.
# needs: ldb
lines $((scale * 3000)) | gawk '{ printf "%s ==> %s-%0150d\n", $1, $3, $2 }' >rows
"$@" ldb --db=store --create_if_missing --write_buffer_size=4000000 load --disable_wal --compact <rows
"$@" ldb --db=store scan | cksum
