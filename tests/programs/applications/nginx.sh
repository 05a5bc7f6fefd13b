# shellcheck shell=bash disable=SC2154
# nginx forks workers that proxy, compress and speak TLS, and replaces them at each reload.
# needs: nginx curl openssl
mkdir www
seq 1 60000 >www/numbers.txt
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout key.pem \
    -out certificate.pem 2>/dev/null
cat >nginx.conf <<CONFIGURATION
daemon off; worker_processes 2; pid pid; error_log stderr error;
$([ "$(id -u)" != 0 ] || echo 'user root;')
events {}
http {
    access_log off; gzip on; gzip_types text/plain; default_type text/plain;
    client_body_temp_path t1; proxy_temp_path t2; fastcgi_temp_path t3; uwsgi_temp_path t4; scgi_temp_path t5;
    upstream origin { server unix:$PWD/back; }
    server { listen unix:$PWD/back; root www; }
    server {
        listen unix:$PWD/front ssl http2; ssl_certificate certificate.pem; ssl_certificate_key key.pem;
        location ~ ^/[0-9]+/(.*) { proxy_pass http://origin/\$1; }
    }
}
CONFIGURATION
serve "$@" nginx -e stderr -p "$PWD" -c nginx.conf
wait_until test -s pid
for _ in before-reload after-reload; do
    curl --noproxy '*' --unix-socket front -fsSk --retry 3 --retry-all-errors --compressed \
        "https://localhost/[1-$scale]/numbers.txt" | cksum
    kill -HUP "$server"
    sleep 0.3
done
