# shellcheck shell=bash disable=SC2154
# Apache's threaded workers change user, proxy to each other and compress, and are replaced at a graceful restart.
# needs: apache2 curl /usr/lib/apache2/modules/mod_mpm_event.so
chmod 755 .
mkdir www
seq 1 50000 >www/numbers.txt
port=$(/usr/bin/python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])')
{
    for module in mpm_event authz_core filter deflate proxy proxy_http; do
        echo "LoadModule ${module}_module /usr/lib/apache2/modules/mod_$module.so"
    done
    [ "$(id -u)" != 0 ] || printf 'User nobody\nGroup nogroup\n'
    cat <<CONFIGURATION
ServerName localhost
Listen 127.0.0.1:$port
DocumentRoot $PWD/www
PidFile $PWD/pid
ErrorLog $PWD/log
MaxMemFree 32
SetOutputFilter DEFLATE
ProxyPassMatch ^/[0-9]+/(.*) http://127.0.0.1:$port/\$1
CONFIGURATION
} >apache2.conf
serve "$@" apache2 -d "$PWD" -f apache2.conf -DFOREGROUND -DNO_DETACH
fetch() { curl --noproxy '*' -fsS --retry 3 --retry-all-errors --compressed "http://127.0.0.1:$port/$1/numbers.txt"; }
wait_until fetch 0 >/dev/null 2>&1
for _ in before-restart after-restart; do
    fetch "[1-$scale]" | cksum
    kill -USR1 "$server"
    sleep 0.5
done
