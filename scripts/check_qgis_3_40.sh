#!/bin/bash
# Runs the tests on QGIS 3.40 with NumPy 2, in a Debian 13 chroot. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/setup.sh"
CHROOT=${HSID_CHROOT:-/var/tmp/hsid-trixie}

install_packages debootstrap git
[ -x "$CHROOT/usr/bin/apt-get" ] || as_root debootstrap --variant=minbase trixie "$CHROOT"
as_root rm -rf "$CHROOT/hsid/checkout" "$CHROOT/hsid/shared"
as_root mkdir -p "$CHROOT/hsid/checkout" "$CHROOT/hsid/shared"
git -C "$ROOT" ls-files -z --cached --others --exclude-standard |
    tar -C "$ROOT" --null --ignore-failed-read -T - -cf - | as_root tar -C "$CHROOT/hsid/checkout" -xf -
[ ! -d "$ROOT/../shared/data" ] || as_root cp -r "$ROOT/../shared/data" "$CHROOT/hsid/shared/"
# So that pip in the chroot trusts what this machine trusts.
as_root cp /etc/ssl/certs/ca-certificates.crt "$CHROOT/hsid/certificates.crt"

# In a mount namespace of its own, so that nothing stays mounted afterwards.
as_root unshare --mount bash -euc '
    root=$1; shift
    mount -t proc proc "$root/proc"
    mount --rbind /dev "$root/dev"
    exec chroot "$root" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin \
        PIP_CERT=/hsid/certificates.crt HSID_VENV=/hsid/venv bash -euc "
            source /hsid/checkout/scripts/setup.sh
            install_development_tools
            cd /hsid/checkout
            /hsid/venv/bin/python -m pytest \"\$@\"" - "$@"
' - "$CHROOT" "$@"
