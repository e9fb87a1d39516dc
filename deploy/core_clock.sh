# Holding the core clock at its top speed. Sourced by install.sh.
# The I2C and SPI clocks are divided from it, so they slow whenever the core idles.
# shellcheck shell=bash disable=SC2034,SC2154

clock_comment='# slopecam: steady I2C and SPI clocks'
# Only as it was written, so that nothing else is ever deleted. Windows may have added the \r.
clock_lines="$clock_comment"'\r?\n\[pi[0-9]+\]\r?\ncore_freq_min=[0-9]+\r?\n\[all\]\r?\n'

hold_core_clock() {
    local filter top lowest
    clock_advice=''
    # A Pi 5's buses have clocks of their own.
    [[ $is_pi5 ]] && return
    if ! top=$(firmware_mhz core_freq) || ! lowest=$(firmware_mhz core_freq_min) ||
        [[ ! -f $boot_config ]]; then
        clock_advice="the core clock is not held, for want of vcgencmd or $boot_config."
        clock_advice+=" Set core_freq_min to the value of core_freq in config.txt, and reboot."
        return
    fi
    if grep -qE '^\s*(core|gpu)_freq_min\s*=' <(boot_config_with); then
        clock_advice="$boot_config has your own lowest core clock, which is kept."
        clock_advice+=" For steady I2C and SPI clocks, set core_freq_min=$top there and reboot."
    else
        # The filter keeps this speed from another model, should the card move.
        filter=pi3
        if is_board bcm2711; then filter=pi4; elif is_board model-zero-2; then filter=pi02; fi
        # Even if the clock is held now, since that may be by lines which a removal has taken out.
        update_boot_config "$clock_comment" "[$filter]" "core_freq_min=$top" '[all]'
        clock_advice="reboot, so that the core clock stays at $top MHz and the buses keep their speed."
    fi
    if ((lowest == top)) || [[ $(system vcgencmd get_config force_turbo) == *=1 ]]; then
        clock_advice=''
    fi
}

release_core_clock() { [[ ! -f $boot_config ]] || update_boot_config; }

# The firmware has already weighed config.txt's filters and includes. It gives 0 for its default.
firmware_mhz() {
    [[ $(system vcgencmd get_config "$1" 2>/dev/null) =~ ^$1=([0-9]+)$ ]] &&
        echo $((BASH_REMATCH[1] ? BASH_REMATCH[1] : 250))
}

# Print config.txt with these lines in place of the installer's earlier ones. They go at the top,
# where no filter is in force, and where any line of the user's overrides them.
boot_config_with() {
    if (($#)); then printf '%s\n' "$@"; fi
    sed -zE "s/$clock_lines//" "$boot_config"
}

update_boot_config() { cmp -s "$boot_config" <(boot_config_with "$@") || run write_boot_config "$@"; }

# Half a config.txt might not boot.
write_boot_config() {
    boot_config_with "$@" >"$boot_config.slopecam"
    sync "$boot_config.slopecam"
    mv "$boot_config.slopecam" "$boot_config"
    sync --file-system "$boot_config"
}
