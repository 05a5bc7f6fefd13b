# shellcheck shell=bash disable=SC2154
# Varnish forks a child with hundreds of threads on small stacks, which caches in blocks from malloc.
# needs: varnishd curl cc
cat >site.vcl <<VCL
vcl 4.1;
backend itself { .path = "$PWD/back"; }
sub vcl_recv { if (local.socket == "back") { return (synth(200)); } }
sub vcl_synth { synthetic(regsuball(req.url, ".", "\0$(printf '%0400d' 0)")); return (deliver); }
VCL
touch back
serve "$@" varnishd -F -j none -T none -n "$PWD/state" -f "$PWD/site.vcl" -s malloc,32m -a "front=$PWD/front" \
    -a "back=$PWD/back"
fetch() { curl --noproxy '*' --unix-socket front -fsS "http://localhost/page-$1"; }
wait_until fetch 0 >/dev/null 2>&1
for _ in misses hits; do fetch "[1-$((scale * 20))]" | cksum; done
