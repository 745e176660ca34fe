#!/usr/bin/env bash
# Installs Debian's Chromium, unless there is one on PATH or SQUALL_CHROMIUM names one.
set -euo pipefail
if [ -n "${SQUALL_CHROMIUM:-}" ] || command -v chromium chromium-browser google-chrome >/dev/null; then exit 0; fi
if [ "$(id -u)" != 0 ]; then
  echo "The browser tests need Chromium: sudo apt-get install chromium, or set SQUALL_CHROMIUM" >&2
  exit 1
fi
apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600)
"${apt[@]}" update
"${apt[@]}" install -y --no-install-recommends chromium fonts-liberation >/dev/null
