# Shared by the scripts that install what the test tiers need. test/tiers/tools.ts names the same folder.
set -euo pipefail
tools=${FUTD_TEST_TOOLS:-$HOME/.cache/futd-test-tools}
mkdir -p "$tools"

# install_once NAME FUNCTION: has the function fill $tools/NAME, unless this same script did so before.
install_once() {
  local folder=$tools/$1 recipe
  recipe=$(sha256sum <"$0")
  [ "$(cat "$folder/.installed" 2>/dev/null)" = "$recipe" ] && return
  echo "Installing $1 in $folder"
  rm -rf "$folder"
  "$2" "$folder"
  echo "$recipe" >"$folder/.installed"
}

# from_conda FOLDER [OPTION...] PACKAGE...
from_conda() {
  micromamba create --yes --quiet --root-prefix "$tools/conda" --override-channels --channel conda-forge --prefix "$@"
}

# from_debian PACKAGE...
from_debian() {
  dpkg --status "$@" >/dev/null 2>&1 && return
  local sudo
  sudo=$([ "$(id -u)" = 0 ] || echo sudo)
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}
