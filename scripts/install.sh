# shellcheck shell=bash
# Sourced by the other scripts: each function installs something only if it is missing.

export PATH=$PATH:/usr/sbin:$HOME/.cargo/bin

# Installs Debian packages without starting their services.
apt_install() {
  if ! command -v apt-get >/dev/null; then
    echo "Please install these with your package manager, then run this again: $*" >&2
    exit 1
  fi
  local as_root=()
  [[ $EUID -eq 0 ]] || as_root=(sudo)
  echo "Installing $*" >&2
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive RUNLEVEL=1 apt-get install -qq -y --no-install-recommends "$@" >/dev/null
}

# need COMMAND PACKAGE...
need() {
  command -v "$1" >/dev/null || apt_install "${@:2}"
}

need_rust() {
  need cc build-essential
  if ! command -v cargo >/dev/null; then
    need rustup rustup
    rustup default stable
  fi
}

need_postgres() {
  command -v initdb >/dev/null || compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || apt_install postgresql
}

# need_venv FOLDER REQUIREMENTS
need_venv() {
  cmp -s "$2" "$1/requirements.txt" && return
  python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
  python3 -m venv "$1"
  "$1/bin/pip" install -q --disable-pip-version-check -r "$2"
  cp "$2" "$1/requirements.txt"
}
