#!/usr/bin/env bash
# Installs Debian's Chromium, unless there is one on PATH or SQUALL_CHROMIUM names one.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
if [ -n "${SQUALL_CHROMIUM:-}" ] || command -v chromium-browser google-chrome >/dev/null; then exit 0; fi
.ci/provide chromium chromium fonts-liberation
