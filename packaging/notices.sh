#!/usr/bin/env bash
# Prints the licence of everything that is linked or embedded in the binary, and
# fails if one cannot be found.
set -euo pipefail
cd "$(dirname "$0")/.."

heading() { printf '\n\n======== %s ========\n\n' "$1"; }

# licences NAME FOLDER prints the licence files in a folder and below it.
licences() {
  local files file
  files=$(find "$2" -maxdepth "${3:-4}" -type f ! -name '*.go' ! -path '*/testdata/*' \
    \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' -o -name 'e[dp]l-v*' \) | sort)
  [[ -n $files ]] || { echo "no licence found for $1 in $2" >&2; exit 1; }
  while IFS= read -r file; do
    heading "$1: ${file#"$2"/}"
    cat "$file"
  done <<<"$files"
}

echo "Offpeak contains the following software, each under its own licence."

highs=highs@$(sed -n 's/^\tversion *= "\(.*\)"$/\1/p' mip/internal/highs/binary.go)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
(cd "$work" && npm pack "$highs" --ignore-scripts --loglevel=error --no-update-notifier >/dev/null && tar -xzf highs-*.tgz package/LICENSE)
licences "HiGHS, as built for the npm package $highs" "$work/package"
heading "Within that build of HiGHS"
cat packaging/highs-credits.txt

for folder in $(find . -path '*/third_party/*' -type d -prune | sort); do
  licences "${folder##*/}" "$folder"
done

licences "The Go standard library, $(go env GOVERSION)" "$(go env GOROOT)" 1

go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/offpeak |
  sort -u | while read -r module folder; do licences "$module" "$folder"; done
