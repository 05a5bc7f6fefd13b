# shellcheck shell=bash
# Bash completion for gleaner(1). Verbs, flags and choices are read from --help, so they follow the option table.

# Prints a verb's flags, one a line. One that takes a value ends in =.
_gleaner_flags() {
    "$1" "$2" --help 2>/dev/null | sed -nE 's/^  --\[no-\]([a-z-]+).*/--\1\n--no-\1/p; s/^  (--[a-z-]+=?).*/\1/p'
}

# Prints the choices of a flag, which --help lists on the line below it.
_gleaner_choices() {
    "$1" "$2" --help 2>/dev/null | sed -nE "/^  $3=/{n; /\\[/!s/,//gp}"
}

# Offers the processes that have one of Gleaner's libraries loaded.
_gleaner_pids() {
    local pids
    pids=$(grep -lsE '/(libgleaner-preload|gleaner/libgc)\.so' /proc/[0-9]*/maps | cut -d/ -f3)
    mapfile -t COMPREPLY < <(compgen -W "$pids" -- "$1")
    compopt +o default 2>/dev/null
}

_gleaner() {
    local command=${COMP_WORDS[0]} verb=${COMP_WORDS[1]} word=${COMP_WORDS[COMP_CWORD]} flags flag='' i
    COMPREPLY=()
    if ((COMP_CWORD == 1)); then
        flags=$("$command" --help 2>/dev/null | sed -nE '/^Verbs:/,/^$/s/^  ([a-z]+) .*/\1/p')
        mapfile -t COMPREPLY < <(compgen -W "$flags --help --version" -- "$word")
        return
    fi

    # Walk to the cursor, with $flag set while its value is due. Bash makes = a word of its own.
    flags=$(_gleaner_flags "$command" "$verb")
    for ((i = 2; i < COMP_CWORD; i++)); do
        if [[ ${COMP_WORDS[i]} == = ]]; then
            flag=${COMP_WORDS[i - 1]}
        elif [[ $flag ]]; then
            flag=
        elif [[ ${COMP_WORDS[i]} == -- ]]; then
            ((i++))
            break
        elif [[ ${COMP_WORDS[i]} != -* ]]; then
            break
        elif ! grep -qxF -e "${COMP_WORDS[i]}" <<<"$flags"; then
            flag=${COMP_WORDS[i]}
        fi
    done
    [[ $word != = ]] || flag=${COMP_WORDS[COMP_CWORD - 1]} word=

    if [[ $flag == --pid ]]; then
        _gleaner_pids "$word"
    elif [[ $flag && $flag =~ ^--[a-z-]+$ ]]; then
        mapfile -t COMPREPLY < <(compgen -W "$(_gleaner_choices "$command" "$verb" "$flag")" -- "$word")
    elif [[ $word == -* && ($i == "$COMP_CWORD" || $verb == @(status|report)) ]]; then
        mapfile -t COMPREPLY < <(compgen -W "$flags --help" -- "$word")
        [[ ${COMPREPLY[*]} != *= ]] || compopt -o nospace 2>/dev/null
    elif [[ $verb == status ]]; then
        _gleaner_pids "$word"
    elif [[ $verb == report ]]; then
        return 0
    elif declare -F _command_offset >/dev/null; then
        _command_offset "$i"
    elif ((i == COMP_CWORD)); then
        mapfile -t COMPREPLY < <(compgen -c -- "$word")
    fi
    return 0
}

complete -o default -F _gleaner gleaner
