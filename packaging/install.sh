#!/usr/bin/env bash
# Lays out an installation, for `make install` and for the packages alike.
#
#   install.sh install BINARY     puts everything under $DESTDIR$PREFIX
#   install.sh uninstall          takes it away again
#   install.sh documents FOLDER   copies only the manual and the files that it names
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

# Listed by pattern, since an example that has been run keeps a database and secrets beside it.
documents=(
  README.md docs/*.md docs/*/*.md docs/images/*.png
  configs/*.yaml configs/*/*.{yaml,json,conf,service,path} configs/mosquitto/acl
  samples/*.{csv,json} bench/reference.json bench/problems/*.json
  systemd/*.{service,env,conf}
)

prefix=${PREFIX:-/usr/local}
# A shell leaves the tilde in `make install PREFIX=~/.local` alone, unless it is bash.
prefix=${prefix/#\~/${HOME:-}}
[[ $prefix == /* ]] || { echo "PREFIX must be an absolute path, got $prefix" >&2; exit 1; }
prefix=${prefix%/}
root=${DESTDIR:-}$prefix
manual=$root/share/doc/offpeak
units=$root/lib/systemd/system

copy_documents() {
  mkdir -p "$1"
  cp --parents --no-preserve=mode "${documents[@]}" "$1"
}

install_all() {
  install -D "$1" "$root/bin/offpeak"
  copy_documents "$manual"
  install -D -m 644 systemd/sysusers.conf "$root/lib/sysusers.d/offpeak.conf"
  mkdir -p "$units"
  for unit in systemd/*.service; do
    text=$(<"$unit")
    text=${text//\/usr\/bin\/offpeak/"$prefix/bin/offpeak"}
    printf '%s\n' "${text//\/usr\/share\/doc/"$prefix/share/doc"}" >"$units/${unit##*/}"
  done
}

# Only what was installed goes, so a database that an example made among the documents stays.
uninstall_all() {
  rm -f "$root/bin/offpeak" "$root/lib/sysusers.d/offpeak.conf"
  for unit in systemd/*.service; do
    rm -f "$units/${unit##*/}"
  done
  for file in "${documents[@]}"; do
    rm -f "$manual/$file"
  done
  [[ ! -d $manual ]] || find "$manual" -type d -empty -delete
}

case ${1:-} in
  install) install_all "$2" ;;
  uninstall) uninstall_all ;;
  documents) copy_documents "$2" ;;
  *) echo "usage: install.sh install BINARY | uninstall | documents FOLDER" >&2; exit 1 ;;
esac
