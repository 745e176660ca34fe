#!/usr/bin/env bash
# Installs Debian's Mosquitto and OpenSSL where they are missing.
set -euo pipefail
PATH="$PATH:/usr/sbin"
if command -v mosquitto >/dev/null && command -v openssl >/dev/null; then exit 0; fi
if [ "$(id -u)" != 0 ]; then
  echo "The fleet tests need a broker: sudo apt-get install mosquitto openssl" >&2
  exit 1
fi
apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600)
"${apt[@]}" update
"${apt[@]}" install -y --no-install-recommends mosquitto openssl
