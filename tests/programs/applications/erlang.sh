# shellcheck shell=bash disable=SC2154
# Erlang's virtual machine has its own sigaction and signal stacks. With +Mea min, all that it allocates comes from malloc.
# needs: erl
job='Work = fun(Seed) ->
        Table = ets:new(rows, [ordered_set]),
        [ets:insert(Table, {Row * 31 rem 65521, binary:copy(<<Seed, Row:32>>, 30)}) || Row <- lists:seq(1, '$((scale * 100))')],
        erlang:crc32(zlib:compress(term_to_binary(ets:tab2list(Table))))
    end,
    Parent = self(),
    Children = [spawn(fun() -> Parent ! {self(), Work(Seed)} end) || Seed <- lists:seq(1, 8)],
    io:format("~w~n", [[receive {Child, Sum} -> Sum end || Child <- Children]]),
    halt().'
"$@" erl +Mea min -noshell -eval "$job"
[ "$scale" -lt 100 ] || "$@" erl -noshell -eval "$job"
