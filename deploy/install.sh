#!/usr/bin/env bash
# Install, upgrade or remove slopecam on a Raspberry Pi.
set -euo pipefail
umask 022

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd -P)
# shellcheck source=deploy/system.sh
source "$here/system.sh"
# shellcheck source=deploy/release.sh
source "$here/release.sh"
# shellcheck source=deploy/core_clock.sh
source "$here/core_clock.sh"

usage() {
    cat <<'END'
usage: deploy/install.sh [--remove] [--dry-run] [--root DIR]

Install slopecam from this folder, or upgrade to it.

  --remove    remove slopecam, but keep the config and the captures
  --dry-run   print each step, and change nothing
  --root DIR  for tests: work under DIR, with the system commands in DIR/usr/bin
END
}

parse_arguments() {
    action=install_or_upgrade dry_run='' root=''
    while (($#)); do
        case $1 in
            --remove) action=remove ;;
            --dry-run) dry_run=yes ;;
            --root)
                [[ -d ${2-} ]] || refuse "--root needs a folder that exists."
                root=$(cd -- "$2" && pwd -P)
                shift
                ;;
            -h | --help) usage && exit ;;
            *) refuse "unknown option '$1'. Try --help." ;;
        esac
        shift
    done
    # Not the first on PATH: Pi OS builds its GPIO modules for this one.
    python=$root/usr/bin/python3
    prefix=$root/opt/slopecam
    current=$prefix/current
    launcher=$root/usr/local/bin/slopecam
    units=$root/etc/systemd/system
    console_rule=$root/etc/udev/rules.d/70-slopecam.rules
    boot_config=$root/boot/firmware/config.txt
    config=$root/etc/slopecam/config.toml
    state=$root/var/lib/slopecam
    cache=$root/var/cache/slopecam
}

install_or_upgrade() {
    check_system
    lock
    previous=''
    [[ -d $current ]] && previous=$(readlink "$current")

    install_packages
    create_account
    allow_console
    # Only the first time: a DPI panel needs the pins of these buses, so its owner turns them off.
    [[ $previous ]] || enable_buses
    [[ -e $config ]] || run install -D -m 644 "$here/config.toml" "$config"
    deploy_release
    hold_core_clock

    [[ $dry_run ]] && return
    say "installed and running. Check the camera with 'slopecam doctor'."
    print_advice
}

remove() {
    lock
    if [[ -e $units/slopecam.service ]]; then
        run system systemctl disable --now slopecam-timelapse.timer slopecam.service
    fi
    run rm -f "$launcher" "$console_rule" "$units"/slopecam{.service,-timelapse.service,-timelapse.timer}
    run system systemctl daemon-reload
    run rm -rf "$prefix" "$cache"
    release_core_clock
    [[ $dry_run ]] || say "removed. $config, the captures in $state and their owner are kept."
}

# Two installers at once would each clear away the other's release.
lock() {
    [[ $dry_run ]] && return
    mkdir -p "$prefix"
    exec 9<"$prefix"
    flock --nonblock 9 || refuse "another install is running. Wait for it to end."
}

parse_arguments "$@"
if [[ $EUID != 0 && ! $dry_run && ! $root ]]; then
    exec sudo bash "$here/install.sh" "$@"
fi
# The service's user may not enter the folder that we were started in.
cd /
"$action"
