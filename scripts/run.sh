#!/bin/bash
# Runs a module of this project with the development tools, such as: scripts/run.sh benchmarks
set -euo pipefail
source "$(dirname "$0")/setup.sh"
install_development_tools
cd "$ROOT"
exec "$VENV/bin/python" -m "$@"
