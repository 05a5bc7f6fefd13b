# shellcheck shell=bash disable=SC2154
# Berkeley DB links the pages of its cache by offsets.
# needs: perl
"$@" perl - $((scale * 2500)) <<'PERL'
use DB_File;
use Digest::MD5;
$DB_BTREE->{cachesize} = 100 << 20;
tie my %table, 'DB_File', 'table.db', O_RDWR | O_CREAT, 0600, $DB_BTREE or die;
$table{$_ * 7919 % 1000003} = "v$_" x 40 for 1 .. $ARGV[0];
my ($digest, $records) = (Digest::MD5->new, 0);
while (my ($key, $value) = each %table) { $digest->add($key, $value); $records++ }
print "$records ", $digest->hexdigest, "\n";
PERL
