# Building a release beside the running one, and changing over. Sourced by install.sh.
# A release is a virtual environment, with its source inside. `current` links to the one in use.
# shellcheck shell=bash disable=SC2034,SC2154

deploy_release() {
    local stale path
    release=$prefix/release-$(date +%Y%m%d-%H%M%S)-$$
    # The service's own cache is for one release, so none of what is there serves the new one.
    stale=("$prefix"/release-* "$cache"/*)

    [[ $dry_run ]] || trap roll_back EXIT
    build_release
    prepare_release
    # Before the service starts, since it keeps the claim on the camera.
    [[ $dry_run ]] || sensor_advice=$(find_sensors)
    activate "$release"
    trap - EXIT

    for path in "${stale[@]}"; do
        if [[ -e $path ]]; then run rm -rf "$path"; fi
    done
}

build_release() {
    run "$python" -m venv "$release"
    run copy_source "$release/source"
    run "$release/bin/pip" install --quiet --no-cache-dir --only-binary :all: \
        "$release/source[test]" ${gpio_wheel:+"$gpio_wheel"}
    link_system_modules spidev
    [[ $gpio_wheel ]] || link_system_modules RPi lgpio _lgpio
}

copy_source() {
    mkdir "$1"
    tar -c -C "$here/.." --exclude __pycache__ -T "$here/contents.txt" | tar -x -C "$1" --no-same-owner
    # The clone may be private to its owner, or open to all.
    chmod -R u=rwX,go=rX "$1"
}

# Not --system-site-packages, with which Numba would load a system SciPy built for another NumPy.
link_system_modules() {
    local module path
    for module; do
        for path in "$root/usr/lib/python3/dist-packages/$module"{,.py,.*.so}; do
            if [[ -e $path ]]; then
                run ln -s "$path" "$release/lib/python$python_version/site-packages/"
            fi
        done
    done
}

# Whatever can be found wrong is found while the old release still runs.
prepare_release() {
    run as_service "$release/bin/python" "$release/source/deploy/check_config.py" "$config"
    # As root, the cache lands inside the release, where every user finds it and none can change it.
    run env -u NUMBA_CACHE_DIR "$release/bin/slopecam" compile
    # After a power cut, `current` must not name files that never reached the card.
    run sync --file-system "$release"
}

find_sensors() { "$release/bin/python" "$release/source/deploy/find_sensors.py" "$config" || true; }

as_service() { system runuser -u slopecam -- "$@"; }

activate() {
    activated=yes
    run install -D -m 644 -t "$units" "$1"/source/systemd/slopecam{.service,-timelapse.{service,timer}}
    run ln -sfn "$1" "$current.new"
    run mv -T "$current.new" "$current"
    run mkdir -p "${launcher%/*}"
    run ln -sfn "$current/bin/slopecam" "$launcher"
    run system systemctl daemon-reload
    [[ $previous ]] || run system systemctl enable slopecam.service
    # This returns only once the daemon has said that it is ready.
    run system systemctl restart slopecam.service
}

roll_back() {
    set +e
    # The terminal may be gone, if what brought us here was a dropped connection.
    trap '' HUP INT PIPE
    if [[ ${activated-} && ! $previous ]]; then
        say "installed, but the service did not start. See 'journalctl -u slopecam'."
        exit 1
    fi
    [[ ${activated-} ]] && activate "$previous"
    run rm -rf "$release"
    say "the install failed${previous:+, so the version that you had stays in place}."
    exit 1
}
