# shellcheck shell=bash disable=SC2154
# qemu's tools run on coroutines, and hand their I/O to a pool of threads.
# needs: qemu-img qemu-io
lines $((scale * 15000)) >disk.raw
truncate -s $((scale * 512))K disk.raw
"$@" qemu-img convert -m 4 -c -O qcow2 disk.raw disk.qcow2
{
    for ((piece = 0; piece < scale; piece++)); do echo "aio_write -q -P $piece $((piece * 500))k 150k"; done
    echo aio_flush
} | "$@" qemu-io -f qcow2 disk.qcow2 >/dev/null
"$@" qemu-img convert -W -O raw disk.qcow2 copy.raw
cksum <copy.raw
