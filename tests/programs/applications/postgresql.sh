# shellcheck shell=bash disable=SC2154
# PostgreSQL forks for each client, shares memory among them, and compiles queries with LLVM.
# needs: pg_conftool
versions=(/usr/lib/postgresql/*/bin)
PATH=${versions[-1]}:$PATH
export PGHOST=$PWD PGUSER=tester PGDATABASE=postgres
# It refuses to run as root. Under another number it can still read the build and write the statistics.
as_user=()
[ "$(id -u)" != 0 ] || as_user=(unshare --map-user=65534 --map-group=65534)
"${as_user[@]}" true || exit 77
"${as_user[@]}" initdb -N -A trust -U tester -D data >/dev/null
serve "${as_user[@]}" "$@" postgres -D data -k "$PWD" -c listen_addresses= -c fsync=off -c work_mem=200MB \
    -c shared_buffers=32MB -c log_min_messages=panic
wait_until pg_isready -q
pgbench -i -q -s 1 2>/dev/null
pgbench -c 3 -t $((scale * 3)) --random-seed=1 2>&1 | grep 'actually processed'
psql -X -At -v ON_ERROR_STOP=1 <<SQL
select sum(abalance) = (select sum(delta) from pgbench_history) from pgbench_accounts;
create table t as select i, md5(i::text) m from generate_series(1, $((scale * 5000))) i;
create index on t (m);
select md5(string_agg(m, '' order by m collate "C")) from t;
set jit_above_cost = 0;
select count(*), sum(a.i) from t a join t b on a.m = b.m where a.m ~ '^[a-c].*f\$';
select md5(jsonb_agg(jsonb_build_object('k', m, 'v', i) order by i)::text) from t where i < $((scale * 1000));
SQL
