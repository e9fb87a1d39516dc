# The installer's dealings with the operating system. Sourced by install.sh, which sets the paths.
# shellcheck shell=bash disable=SC2034,SC2154

say() { printf 'slopecam: %s\n' "$*" >&2; }

refuse() {
    say "$@"
    exit 2
}

# Every change goes through here, so that a dry run makes none.
run() {
    local shown
    printf -v shown ' %q' "$@"
    printf '+%s\n' "${shown# system}"
    [[ $dry_run ]] || "$@"
}

# With a scratch root, a command that is missing there fails: it must never reach the real system.
system() { "${root:+$root/usr/bin/}$1" "${@:2}"; }

is_board() { grep -qsa "$1" "$root/proc/device-tree/compatible"; }

check_system() {
    local architecture
    is_board raspberrypi ||
        refuse "this is not a Raspberry Pi. To install on one from here: deploy/remote.sh USER@HOST"
    # Not uname: the 32-bit Pi OS boots a 64-bit kernel on newer boards.
    architecture=$(system dpkg --print-architecture)
    [[ $architecture == arm64 ]] ||
        refuse "this system is $architecture, but Numba has no wheels for 32-bit ARM." \
            "Write the 64-bit Raspberry Pi OS to the card."
    python_version=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    ((${python_version#3.} >= 11)) ||
        refuse "this system has Python $python_version, but slopecam needs 3.11 or later." \
            "Use Raspberry Pi OS Bookworm or Trixie."
    # The Pi 5, Pi 500 and Compute Module 5 share this chip, which RPi.GPIO does not know.
    is_pi5=''
    if is_board bcm2712; then is_pi5=yes; fi
}

is_installed() {
    [[ $(system dpkg-query -W -f "\${db:Status-Status}" "$1" 2>/dev/null) == installed ]]
}

is_offered() { [[ $(system apt-cache show "$1" 2>/dev/null) ]]; }

# None of the choices needs a compiler.
choose_gpio_library() {
    gpio_package='' gpio_wheel=''
    if [[ ! $is_pi5 ]] && is_installed python3-rpi.gpio; then
        # It works on this board, and rpi-lgpio would displace it under other programs.
        gpio_package=python3-rpi.gpio
    elif is_offered python3-rpi-lgpio; then
        gpio_package=python3-rpi-lgpio
    elif [[ $python_version == 3.11 ]]; then
        # The lgpio beneath it has a wheel for this Python, but none for 3.13.
        gpio_wheel=rpi-lgpio
    elif [[ ! $is_pi5 ]]; then
        gpio_package=python3-rpi.gpio
    else
        refuse "a Pi 5 with Python $python_version needs python3-rpi-lgpio, but apt does not" \
            "offer it. Use Raspberry Pi OS, or add its apt archive."
    fi
}

install_packages() {
    local package missing=()
    # A fresh card's package lists are as old as its image.
    [[ $previous ]] || run system apt-get update
    choose_gpio_library
    for package in python3-venv python3-spidev ${gpio_package:+"$gpio_package"}; do
        is_installed "$package" || missing+=("$package")
    done
    if ((${#missing[@]})); then
        DEBIAN_FRONTEND=noninteractive run system apt-get install --yes "${missing[@]}"
    fi
}

create_account() {
    local group
    # A group that the unit names but the system lacks would stop the service.
    for group in slopecam i2c spi gpio; do
        run system groupadd --system --force "$group"
    done
    if ! system getent passwd slopecam >/dev/null; then
        run system useradd --system --gid slopecam --no-create-home \
            --home-dir /var/lib/slopecam --shell /usr/sbin/nologin slopecam
    fi
    if [[ ${SUDO_USER:-root} != root ]]; then
        run system usermod --append --groups slopecam,i2c,spi,gpio,video "$SUDO_USER"
    fi
}

allow_console() {
    run install -D -m 644 "$here/${console_rule##*/}" "$console_rule"
    # Where udev does not run, as in a chroot, the rule acts from the next boot.
    run system udevadm control --reload || return 0
    run system udevadm trigger --settle --subsystem-match tty --sysname-match tty0
}

# raspi-config edits one line of config.txt for each, and takes 0 to mean on.
enable_buses() {
    local bus
    for bus in i2c spi; do
        run system raspi-config nonint "do_$bus" 0 ||
            say "warning: raspi-config failed. Add dtparam=$bus=on to config.txt yourself."
    done
}

print_advice() {
    [[ ! $sensor_advice ]] || say "$sensor_advice"
    [[ ! $clock_advice ]] || say "$clock_advice"
    if [[ ! $previous ]]; then
        say "log in again, so that your new groups take effect."
        [[ -e $root/dev/i2c-1 && -e $root/dev/spidev0.0 ]] ||
            say "reboot, so that I2C and SPI come on."
    fi
    grep -qsw memory "$root/sys/fs/cgroup/cgroup.controllers" ||
        say "the memory cap has no effect until you add cgroup_enable=memory to the line in" \
            "/boot/firmware/cmdline.txt and reboot."
}
