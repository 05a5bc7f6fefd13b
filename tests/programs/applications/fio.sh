# shellcheck shell=bash disable=SC2154
# fio leaves its buffers and requests with the kernel, or with libc's threads, and then verifies what it wrote.
# needs: fio jq
for engine in libaio posixaio mmap; do
    "$@" fio --name=verify --thread --numjobs=2 --ioengine="$engine" --iodepth=8 --rw=randwrite --bs=1k \
        --size=$((scale * 64))k --verify=md5 --output-format=json --output=report >/dev/null
    sed -n '/^{/,$p' report | jq -c '.jobs[] | [.error, .read.io_bytes, .write.io_bytes]'
done
