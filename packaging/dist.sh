#!/usr/bin/env bash
# Builds a static binary, an archive and a Debian package for each architecture,
# in dist/. Run it through `make dist`, which fetches HiGHS first.
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

architectures=${ARCHITECTURES:-amd64 arm64}
maintainer=${MAINTAINER:-Offpeak <root@localhost>}
# Debian sorts versions, so an untagged one counts its commits.
if tag=$(git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null); then
  described=${tag#v}
elif commit=$(git describe --always --dirty --exclude '*' 2>/dev/null); then
  described=0.0.$(git rev-list --count HEAD)-g$commit
else
  described=0.0.0
fi
version=${VERSION:-$described}
version=${version#v}
version=${version//-/+}
[[ $version == [0-9]* ]] || version=0.0.0+$version
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export CGO_ENABLED=0 GOOS=linux

command -v dpkg-deb >/dev/null || { echo "make dist needs dpkg-deb, from the package dpkg" >&2; exit 1; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
rm -rf dist
mkdir dist

packaging/notices.sh >dist/THIRD-PARTY-NOTICES

archive() {
  local name=offpeak-$version-linux-$1
  packaging/install.sh documents "$work/$name"
  install -m 644 dist/THIRD-PARTY-NOTICES "$work/$name"
  install "dist/offpeak-linux-$1" "$work/$name/offpeak"
  tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner --mtime="@$SOURCE_DATE_EPOCH" -c "$name" | gzip -n >"dist/$name.tar.gz"
}

package() {
  local root=$work/debian-$1
  DESTDIR=$root PREFIX=/usr packaging/install.sh install "dist/offpeak-linux-$1"
  install -m 644 dist/THIRD-PARTY-NOTICES "$root/usr/share/doc/offpeak"
  ln -s THIRD-PARTY-NOTICES "$root/usr/share/doc/offpeak/copyright"
  mkdir "$root/lib"
  mv "$root/usr/lib/systemd" "$root/lib"
  install -D -m 644 -t "$root/etc/offpeak" systemd/*.env
  chmod -R u=rwX,go=rX "$root"
  local size
  size=$(du -sk --apparent-size "$root" | cut -f1)
  install -D -t "$root/DEBIAN" packaging/debian/{postinst,prerm,postrm}
  (cd "$root" && find etc -type f -printf '/%p\n' | sort >DEBIAN/conffiles && find lib usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)
  printf 'Version: %s\nArchitecture: %s\nMaintainer: %s\nInstalled-Size: %s\n' "$version" "$1" "$maintainer" "$size" |
    cat packaging/debian/control - >"$root/DEBIAN/control"
  dpkg-deb --root-owner-group -Zgzip --build "$root" "dist/offpeak_${version}_$1.deb" >/dev/null
}

for architecture in $architectures; do
  echo "building offpeak $version for $architecture" >&2
  GOARCH=$architecture go build -trimpath -tags embedhighs -ldflags "-s -w -X main.version=$version" \
    -o "dist/offpeak-linux-$architecture" ./cmd/offpeak
  archive "$architecture"
  package "$architecture"
done
(cd dist && sha256sum offpeak* >SHA256SUMS && ls)
