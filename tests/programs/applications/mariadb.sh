# shellcheck shell=bash disable=SC2154
# MariaDB serves several clients at once, from InnoDB and from tables in memory.
# needs: mariadbd mariadb mariadb-install-db
settings=(--no-defaults --datadir="$PWD/data" --user="$(id -un)" --innodb-log-file-size=8M)
mariadb-install-db "${settings[@]}" --skip-test-db >/dev/null
serve "$@" mariadbd "${settings[@]}" --socket="$PWD/socket" --skip-networking --skip-grant-tables \
    --innodb-use-native-aio=0 --innodb-flush-log-at-trx-commit=0 --max-heap-table-size=100M --log-warnings=0
ask() { mariadb --no-defaults --socket=socket --skip-column-names "$@"; }
wait_until ask --execute 'create database shop' 2>/dev/null
clients=()
for client in 1 2 3; do
    ask shop >"answers-$client" <<SQL &
create table stock$client (item int primary key, code char(40), key (code));
insert into stock$client select seq, sha1(seq + $client) from seq_1_to_$((scale * 400));
create table cached$client engine = memory select * from stock$client;
select count(*), sum(crc32(c.code)) from cached$client c join stock$client s using (code) where code regexp '^[0-7].*a';
select crc32(json_objectagg(item, code)) from (select * from stock$client order by item limit 5000) head;
SQL
    clients+=($!)
done
wait "${clients[@]}"
cat answers-*
