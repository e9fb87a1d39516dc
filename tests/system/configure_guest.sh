# Make Debian bootable, and as much like Raspberry Pi OS as the installer and the service need.
# build_image.sh runs this in the machine's root.
# shellcheck shell=bash disable=SC2016

script() { printf '#!/bin/bash\n%s\n' "$2" | install /dev/stdin "/usr/local/bin/$1"; }

echo pi >/etc/hostname
echo '127.0.0.1 localhost pi' >/etc/hosts
echo '/dev/vda / ext4 defaults 0 0' >/etc/fstab
printf '[Match]\nType=ether\n[Network]\nAddress=10.0.2.15/24\n' >/etc/systemd/network/wired.network
systemctl enable systemd-networkd
systemctl mask apt-daily{,-upgrade}.timer dpkg-db-backup.timer fstrim.timer serial-getty@ttyS0 user@
depmod "$(ls /lib/modules)"
mktirfs -o /boot/initrd.img-* -m no -M no --include-modules=virtio_pci,virtio_blk,crc32c_generic,ext4 \
    "$(ls /lib/modules)"

id pi || useradd --create-home --shell /bin/bash --password '*' pi
echo 'pi ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/pi
echo 'AuthorizedKeysFile /etc/ssh/pi_key' >/etc/ssh/sshd_config.d/key.conf

# The machine has no network, so apt and pip find their packages on its disk.
echo 'deb [trusted=yes] file:/srv/debs ./' >/etc/apt/sources.list
rm -rf /var/lib/apt/lists/*
# Compiling every module of every package would take minutes under emulation.
printf '[global]\nno-index = true\nfind-links = /srv/wheels\n[install]\ncompile = false\n' >/etc/pip.conf

# Kernels that build_image.sh compiles, on the real processor, must serve the emulated one.
cat >"$(echo /etc/python3.*)/sitecustomize.py" <<'END'
import os
os.environ.setdefault("NUMBA_CPU_NAME", "nehalem")
os.environ.setdefault("NUMBA_CPU_FEATURES", "")
END

# The installer asks for the board and the architecture, and calls raspi-config.
printf 'raspberrypi,4-model-b\0brcm,bcm2711\0' >/etc/compatible
script grep 'exec /usr/bin/grep "${@/#\/proc\/device-tree//etc}"'
script dpkg '[[ $* == --print-architecture ]] && echo arm64 || exec /usr/bin/dpkg "$@"'
script raspi-config 'echo "$*" >>/var/log/raspi-config'
echo 'Dir::Bin::dpkg "/usr/bin/dpkg";' >/etc/apt/apt.conf.d/real-dpkg

# The firmware reads config.txt at boot, and vcgencmd tells what it read. The last line counts.
printf 'dtparam=audio=on\n[cm4]\notg_mode=1\n[all]\n' | install -D -m 644 /dev/stdin /boot/firmware/config.txt
echo 'C /run/config.txt - - - - /boot/firmware/config.txt' >/etc/tmpfiles.d/firmware.conf
script vcgencmd 'printf "%s\n" core_freq=500 core_freq_min=200 force_turbo=0 | cat - /run/config.txt |
    /usr/bin/grep "^$2=" | tail -n 1'

# Pi OS gives each bus to a group.
for group in i2c gpio; do groupadd --system --force "$group"; done
cat >/etc/udev/rules.d/99-buses.rules <<'END'
SUBSYSTEM=="i2c-dev", GROUP="i2c", MODE="0660"
SUBSYSTEM=="gpio", GROUP="gpio", MODE="0660"
END
