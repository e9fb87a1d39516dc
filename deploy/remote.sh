#!/usr/bin/env bash
# Run install.sh on a Pi from a laptop. It keeps to bash 3.2, which is what macOS has.
set -euo pipefail

usage() {
    cat <<'END'
usage: deploy/remote.sh [USER@]HOST [--remove] [--dry-run]

Copy this folder to a Pi over ssh, and run deploy/install.sh there.
A port or a key goes in ~/.ssh/config.
END
}

# ssh hands its command to a shell on the other side.
quote() { printf "'%s' " "$(printf %s "$1" | sed "s/'/'\\\\''/g")"; }

case ${1-} in
    -h | --help) usage && exit ;;
    '' | -*) usage >&2 && exit 2 ;;
esac
host=$1
shift
options=''
for option; do options+=$(quote "$option"); done

cd "$(dirname "$0")/.."
# COPYFILE_DISABLE keeps macOS from adding a ._ file beside each of ours.
# The last line is taken because a login script may print others first.
# shellcheck disable=SC2016
folder=$(
    COPYFILE_DISABLE=1 tar -czf - --exclude __pycache__ -T deploy/contents.txt |
        ssh "$host" 'folder=$(mktemp -d) && tar -xzmf - -C "$folder" && echo && echo "$folder"' |
        tail -n 1
)

# A second connection, because sudo needs standard input to ask for a password.
terminal=-T
[[ -t 0 ]] && terminal=-t
exec ssh "$terminal" "$host" "folder=$(quote "$folder"); trap 'rm -rf \"\$folder\"' EXIT
    bash \"\$folder/deploy/install.sh\" $options"
