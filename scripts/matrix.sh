#!/bin/bash
# Runs the tests on other versions of QGIS, GDAL, Python and NumPy. It needs Debian or Ubuntu.
# Usage: scripts/matrix.sh [PLATFORM ...] [-- PYTEST ARGUMENTS]
set -euo pipefail
source "$(dirname "$0")/setup.sh"
STORE=${HSID_MATRIX_STORE:-/var/tmp}
DATA=$(realpath -m "${HSID_DATA:-$ROOT/../shared/data}")

# The release of Debian that each platform runs on. scripts/matrix_platform.sh does the rest.
declare -A RELEASES=(
    [qgis-3.22]=bookworm [qgis-3.40]=trixie [qgis-3.44]=sid
    [python-3.9]=bullseye [no-blas]=bookworm [mkl]=bookworm [qt-6]=bookworm [pip-alone]=bookworm
)

copy_checkout() {
    as_root rm -rf "$1"
    as_root mkdir -p "$1/checkout" "$1/shared"
    git -C "$ROOT" ls-files -z --cached --others --exclude-standard |
        tar -C "$ROOT" --null --ignore-failed-read -T - -cf - | as_root tar -C "$1/checkout" -xf -
}

# In a mount namespace of its own, so that nothing stays mounted afterwards.
run_in_chroot() {
    local release=$1 platform=$2 root=$STORE/hsid-$1
    shift 2
    install_packages debootstrap git || return
    [ -x "$root/usr/bin/apt-get" ] || as_root debootstrap --variant=minbase "$release" "$root" || return
    copy_checkout "$root/hsid/$platform" || return
    # So that pip in the chroot trusts what this machine trusts.
    as_root cp /etc/ssl/certs/ca-certificates.crt "$root/hsid/certificates.crt"
    as_root unshare --mount bash -euc '
        root=$1 shared=$(dirname "$2") data=$(basename "$2") platform=$3; shift 2
        mount --bind "$root" "$root"
        mount -t proc proc "$root/proc"
        mount --rbind /dev "$root/dev"
        [ ! -d "$shared/$data" ] || mount --bind -o ro "$shared" "$root/hsid/$platform/shared"
        exec chroot "$root" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin:/sbin:/bin \
            PIP_CERT=/hsid/certificates.crt HSID_VENV="/hsid/venv-$platform" \
            HSID_DATA="/hsid/$platform/shared/$data" \
            bash "/hsid/$platform/checkout/scripts/matrix_platform.sh" "$@"
    ' - "$root" "$DATA" "$platform" "$@"
}

run_platform() {
    local release=${RELEASES[$1]}
    if grep -qx "VERSION_CODENAME=$release" /etc/os-release; then
        HSID_VENV=$STORE/hsid-venv-$1 bash "$ROOT/scripts/matrix_platform.sh" "$@"
    else
        run_in_chroot "$release" "$@"
    fi
}

platforms=()
while [ $# -gt 0 ] && [ "$1" != -- ]; do
    [ -n "${RELEASES[$1]:-}" ] || { echo "$1 is not one of: ${!RELEASES[*]}" >&2; exit 2; }
    platforms+=("$1")
    shift
done
shift || true
[ ${#platforms[@]} -gt 0 ] || mapfile -t platforms < <(printf '%s\n' "${!RELEASES[@]}" | sort)

verdicts=()
for platform in "${platforms[@]}"; do
    echo "== $platform"
    if run_platform "$platform" "$@"; then verdicts+=("$platform passed"); else verdicts+=("$platform FAILED"); fi
done
printf '%s\n' "${verdicts[@]}"
[[ "${verdicts[*]}" != *FAILED* ]]
