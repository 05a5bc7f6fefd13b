# shellcheck shell=bash disable=SC2154
# memcached is threaded, and points into the middle of its slabs.
# needs: memcached
serve "$@" memcached -u "$(id -un)" -s "$PWD/socket" -m 256 -t 2
wait_until test -S socket
/usr/bin/python3 - $((scale * 1200)) <<'PYTHON'
import hashlib, socket, sys
count, digest, connection = int(sys.argv[1]), hashlib.md5(), socket.socket(socket.AF_UNIX)
connection.connect("socket")
stream = connection.makefile("rwb")
for i in range(count):
    value = b"%d," % i * (1 + i % 300)
    stream.write(b"set k%d 0 0 %d noreply\r\n%s\r\n" % (i, len(value), value))
for first in range(0, count, 100):
    stream.write(b"get %s\r\n" % b" ".join(b"k%d" % i for i in range(first, first + 100)))
    stream.flush()
    while (line := stream.readline()) not in (b"END\r\n", b""):
        digest.update(line)
print(digest.hexdigest())
PYTHON
