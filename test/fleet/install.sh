#!/usr/bin/env bash
# Installs Debian's Mosquitto and OpenSSL where they are missing.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
.ci/provide mosquitto mosquitto
.ci/provide openssl openssl
