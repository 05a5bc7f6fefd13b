# shellcheck shell=bash disable=SC2154
# PHP loads its extensions with RTLD_DEEPBIND, and they allocate through many libraries.
# needs: php
"$@" php -d memory_limit=1G -- "$scale" <<'PHP'
<?php
$scale = (int)$argv[1];
$document = new DOMDocument;
$root = $document->appendChild($document->createElement('r'));
for ($i = 0; $i < $scale * 2000; $i++)
    $root->appendChild($document->createElement('e', mb_strtoupper("é$i")))->setAttribute('n', $i % 97);
echo md5($document->saveXML()), ' ', (new DOMXPath($document))->evaluate('count(//e[@n=5])'), "\n";

$database = new PDO('sqlite::memory:');
$database->exec('create table t(a, b)');
$insert = $database->prepare('insert into t values(?, ?)');
for ($i = 0; $i < $scale * 500; $i++) $insert->execute([$i, sha1($i)]);
echo $database->query('select max(b) from t')->fetchColumn(), "\n";

$words = array_map('md5', range(1, $scale * 200));
(new Collator('de_DE'))->sort($words);
echo md5(gmp_strval(gmp_fact($scale * 200))), ' ', gettype(curl_init()), ' ', gettype(mysqli_init()), "\n";

$archive = new ZipArchive;
$archive->open('words.zip', ZipArchive::CREATE);
$archive->addFromString('words', join($words));
$archive->close();
$archive->open('words.zip');
echo md5($archive->getFromName('words')), "\n";
PHP
