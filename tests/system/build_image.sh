#!/usr/bin/env bash
# Build the virtual machine's disks in the folder that is named. It needs root and a network.
#   fresh.img   Debian, with all that the installer will ask apt and pip for
#   COMMIT.img  the same, with that earlier release installed
#   kernels.tar the kernels of this tree, compiled for the machine
# A stage that has finished is not run again.
set -euo pipefail
umask 022

SUITE=trixie
here=$(cd "$(dirname "$0")" && pwd -P)
repository=$here/../..
mkdir -p "$1" && cd "$1"
export DEBIAN_FRONTEND=noninteractive LC_ALL=C.UTF-8

# Run the script on standard input in a root. Its mounts end with it.
within() {
    local script
    script=$(cat)
    # shellcheck disable=SC2016
    env -u PYTHONPATH -u NUMBA_CACHE_DIR PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin \
        unshare --mount bash -c 'mount -t proc proc "$0/proc" && exec chroot "$0" "$@"' "$1" \
        bash -euo pipefail -c "$script" </dev/null
}

bootstrap() {
    rm -rf root
    debootstrap --variant=minbase "$SUITE" root
}

packages() {
    printf '#!/bin/sh\nexit 101\n' | install /dev/stdin root/usr/sbin/policy-rc.d
    echo force-unsafe-io >root/etc/dpkg/dpkg.cfg.d/quick
    cp /etc/hosts root/etc/hosts
    within root <<'END'
apt-get install --yes --no-install-recommends systemd-sysv udev dbus libpam-systemd kmod procps \
    openssh-server sudo python3 tiny-initramfs linux-image-amd64
apt-get clean
END
}

# Debian builds neither vkms nor a virtual GPIO chip, and has no lgpio. They are compiled in a copy
# of the root, so that the machine itself has no compiler.
downloads() {
    rm -rf builder && cp -a root builder
    install -D "$repository/pyproject.toml" builder/work/pyproject.toml
    within root <<'END'
apt-get install --yes --download-only python3-venv python3-spidev
mkdir -p /srv/debs && mv /var/cache/apt/archives/*.deb /srv/debs
END
    cp -a root/srv builder/
    within builder <<'END'
apt-get install --yes --no-install-recommends linux-headers-amd64 python3-dev python3-pip \
    dpkg-dev gcc libc6-dev swig xz-utils
cd /work && apt-get download "linux-source-$(ls /lib/modules | cut -d. -f1,2)"
END
    cp /etc/ssl/certs/ca-certificates.crt builder/etc/ssl/certs/
}

wheels() {
    within builder <<'END'
cd /work
python3 - >requirements.txt <<'PY'
import tomllib
project = tomllib.load(open("pyproject.toml", "rb"))["project"]
extras = project["optional-dependencies"]
wanted = project["dependencies"] + extras["plot"] + extras["test"] + ["hatchling"]
print("\n".join(each for each in wanted if not each.startswith("slopecam")))
PY
pip download --quiet --only-binary :all: --dest /srv/wheels --requirement requirements.txt
PYPI=1 pip install --quiet --upgrade --target package/usr/lib/python3/dist-packages rpi-lgpio
mkdir -p package/DEBIAN
printf '%s\n' 'Package: python3-rpi-lgpio' 'Version: 1' 'Architecture: amd64' \
    'Maintainer: slopecam' "Description: in place of Pi OS's package" >package/DEBIAN/control
dpkg-deb --build package /srv/debs
cd /srv/debs && dpkg-scanpackages . >Packages
END
    cp -a builder/srv root/
}

modules() {
    within builder <<'END'
mkdir -p /work/modules && cd /work/modules
dpkg-deb --fsys-tarfile ../linux-source-*.deb | tar -xO --wildcards '*/linux-source-*.tar.xz' |
    tar -xJ --transform 's,.*/,,' --wildcards '*/drm/vkms/*.[ch]' '*/irq/irq_sim.c' \
        '*/gpio/gpio-mockup.c' '*/gpio/gpiolib.h'
{
    echo 'obj-m := vkms.o irq_sim.o gpio-mockup.o'
    echo vkms-y := $(ls vkms_*.c | sed 's/c$/o/')
} >Kbuild
# irq_sim is meant to be built in, and uses a function that modules cannot reach.
sed -i 's/handle_simple_irq(irq_to_desc(irqnum))/generic_handle_irq(irqnum)/' irq_sim.c
printf '#include <linux/module.h>\nMODULE_LICENSE("GPL");\n' >>irq_sim.c
make -s -C /lib/modules/*/build M="$PWD" modules
END
    install -D -m 644 -t "$(echo root/lib/modules/*)/extra" builder/work/modules/*.ko
}

fresh_disk() {
    [[ -e key ]] || ssh-keygen -q -t ed25519 -N '' -C '' -f key
    install -D -m 644 key.pub root/etc/ssh/pi_key
    within root <"$here/configure_guest.sh"
    cp root/boot/vmlinuz-* kernel && cp root/boot/initrd.img-* initrd
    make_disk root fresh.img
}

# Installed here and not in the machine, where emulation makes it take ten times as long.
old_disk() {
    rm -rf old && cp -a root old && mkdir old/srv/old
    git -C "$repository" archive "$1" | tar -x -C old/srv/old
    within old <<'END'
env -i PATH="$PATH" SYSTEMD_OFFLINE=1 SUDO_USER=pi /srv/old/deploy/install.sh
END
    make_disk old "$1.img"
}

# Not a stage, since the tree changes. Kernels that are in the cache are not compiled again.
kernels() {
    mkdir -p old/srv/new/kernels/__pycache__
    find old/srv/new -name '*.py' -delete
    tar -c -C "$repository" --exclude __pycache__ firmware_py kernels | tar -x -C old/srv/new
    within old <<'END'
cd /srv/new
cp /opt/slopecam/current/lib/*/*/kernels/__pycache__/*.nbc kernels/__pycache__
/opt/slopecam/current/bin/python -m firmware_py compile
tar -cf /srv/kernels.tar kernels/__pycache__/*.nbc
END
    mv old/srv/kernels.tar .
}

make_disk() { rm -f "$2" && mke2fs -q -t ext4 -d "$1" "$2" 6G; }

stage() {
    local name=$1${2:+-$2} began=$SECONDS
    [[ -e $name.done ]] && return
    echo "building: $name"
    "$@" >"$name.log"
    touch "$name.done"
    echo "built in $((SECONDS - began)) s"
}

for each in bootstrap packages downloads wheels modules fresh_disk; do stage "$each"; done
while read -r commit; do stage old_disk "$commit"; done <"$here/releases.txt"
kernels
