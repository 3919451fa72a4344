#!/usr/bin/env bash
# Installs the programs that some tests and benchmarks run. It changes nothing when they are there.
# Debian's packages come through apt. SeaweedFS, MinIO and Node 24 come from conda-forge
# through micromamba, into $STOWAGE_TEST_TOOLS.
set -euo pipefail

tools=${STOWAGE_TEST_TOOLS:-/opt/stowage-test-tools}
PATH=$PATH:/usr/sbin

fail() {
  echo "$1" >&2
  exit 1
}

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

has() {
  command -v "$1" >/dev/null || compgen -G "/usr/lib/postgresql/*/bin/$1" >/dev/null
}

packages=()
for pair in postgres:postgresql nginx:nginx-light caddy:caddy wrk:wrk chromium:chromium \
  firefox-esr:firefox-esr ffmpeg:ffmpeg aria2c:aria2 curl:curl pgbouncer:pgbouncer openssl:openssl; do
  has "${pair%:*}" || packages+=("${pair#*:}")
done
/usr/bin/python3 -c 'import feedparser' 2>/dev/null || packages+=(python3-feedparser)
[ -x /usr/lib/iipimage-server/iipsrv.fcgi ] || packages+=(iipimage-server)

if [ ${#packages[@]} -gt 0 ]; then
  has apt-get || fail "There is no apt-get here. Install these another way: ${packages[*]}"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${packages[@]}"
fi

from_conda_forge() {
  local folder=$1 program=$2 package=$3
  [ -x "$tools/$folder/bin/$program" ] && return
  has micromamba || fail "$package comes from conda-forge. Install micromamba, then run this again."
  mkdir -p "$tools" 2>/dev/null || as_root install -d -o "$(id -u)" "$tools"
  micromamba create --yes --quiet --prefix "$tools/$folder" -c conda-forge "$package"
}

from_conda_forge seaweedfs weed seaweedfs
from_conda_forge minio minio minio-server
from_conda_forge node24 node 'nodejs=24'

echo 'The test programs are installed.'
