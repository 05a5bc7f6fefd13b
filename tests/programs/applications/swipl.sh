# shellcheck shell=bash disable=SC2154
# SWI-Prolog points below the start of its tables, so that an index needs no subtraction.
# needs: swipl
cat >facts.pl <<PROLOG
:- table fib/2.
fib(0, 0).
fib(1, 1).
fib(N, F) :- N > 1, A is N - 1, B is N - 2, fib(A, X), fib(B, Y), F is X + Y.
main :-
    forall(between(1, $((scale * 3000)), I), (atom_concat(k, I, K), J is I mod 977, assertz(p(K, J, f(I, "text"))))),
    aggregate_all(count, p(_, 5, _), Count), findall(K, p(K, _, _), Keys), msort(Keys, Sorted),
    variant_sha1(Sorted, Hash), fib($((scale * 50)), F), Rest is F mod 1000003, print(Count-Hash-Rest), nl.
PROLOG
"$@" swipl -q -f none -g main -t halt facts.pl
