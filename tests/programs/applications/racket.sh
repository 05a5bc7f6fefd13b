# shellcheck shell=bash disable=SC2154
# Racket has a collector of its own, and keeps the addresses of foreign blocks as tagged integers.
# needs: racket
cat >blocks.rkt <<'RACKET'
#lang racket/base
(require ffi/unsafe)
(define count (string->number (vector-ref (current-command-line-arguments) 0)))
(define blocks
  (for/vector ([number count])
    (define block (malloc 300 'raw))
    (ptr-set! block _long 5 (* number number))
    (when (zero? (remainder number 20000)) (collect-garbage))
    block))
(displayln (for/sum ([block blocks]) (begin0 (ptr-ref block _long 5) (free block))))
RACKET
"$@" racket blocks.rkt $((scale * 1000 + 20000))
