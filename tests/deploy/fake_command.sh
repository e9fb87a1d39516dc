#!/usr/bin/env bash
# Every system command of a scratch root, and the programs of its virtual environments.
# It goes by the name that it is called by. What it knows is in the folder `fake` of the root.
set -eu
fake=$(dirname "$(readlink -f "$0")")
name=${0##*/}
call="$name $*"
echo "$call" >>"$fake/calls"

if [[ -e $fake/fail && $call == *"$(<"$fake/fail")"* ]]; then
    rm "$fake/fail"
    exit 1
fi

case $call in
    "dpkg "*) cat "$fake/architecture" ;;
    "dpkg-query "*) grep -qx "${!#}" "$fake/installed" && echo installed ;;
    "apt-cache show "*) grep -x "$2" "$fake/offered" ;;
    "apt-get install "*) printf '%s\n' "${@:3}" >>"$fake/installed" ;;
    "getent passwd "*) [[ -e $fake/user ]] ;;
    "useradd "*) touch "$fake/user" ;;
    "vcgencmd get_config "*) grep "^$2=" "$fake/firmware" || echo "$2=0" ;;
    "runuser "*) exec "${@:4}" ;;
    "python3 -c "*) cat "$fake/python" ;;
    "python3 -m venv "*)
        mkdir -p "$3/bin" "$3/lib/python$(<"$fake/python")/site-packages"
        for program in pip pytest python slopecam; do ln -s "$fake/command" "$3/bin/$program"; done
        ;;
esac
