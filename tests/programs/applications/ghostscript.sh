# shellcheck shell=bash disable=SC2154
# Ghostscript has a collector of its own above malloc, and finds fonts through fontconfig.
# needs: gs
cat >pages.ps <<PS
/keep $((scale * 30)) array def 0 1 keep length 1 sub { keep exch 30000 string put } for
1 1 $((scale / 9 + 1)) {
  /page exch def
  [/Times-Roman /Helvetica /Courier /DejaVuSans] page 4 mod get findfont 9 page add scalefont setfont
  0 1 60 { 12 mul 40 exch moveto (Pack my box with five dozen liquor jugs) show } for
  300 400 page 9 mul 0 360 arc stroke showpage
} for
PS
"$@" gs -q -dBATCH -dNOPAUSE -sDEVICE=pdfwrite -o pages.pdf pages.ps >/dev/null
"$@" gs -q -dBATCH -dNOPAUSE -sDEVICE=ppmraw -r200 -o - pages.pdf | cksum
