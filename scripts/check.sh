#!/bin/bash
# Installs what is missing, then runs the linters, the check of imports and the tests.
# Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/setup.sh"
install_development_tools
cd "$ROOT"

"$VENV/bin/ruff" check .
"$VENV/bin/ruff" format --check .

# What the plugin repository scans, and what the oldest Python of a supported QGIS must run.
shipped=(__init__.py plugin.py explorer hsid_qgis processing_provider)
"$VENV/bin/bandit" --quiet --recursive "${shipped[@]}"
"$VENV/bin/vermin" --no-tips --violations --target=3.9- "${shipped[@]}"

# The plugin is a package named hsid, whatever this folder is called.
packages=$(mktemp -d)
trap 'rm -r "$packages"' EXIT
ln -s "$ROOT" "$packages/hsid"
MYPYPATH=$packages "$VENV/bin/mypy" -p hsid.hsid_qgis -p hsid.processing_provider -p hsid.explorer -m hsid.plugin
PYTHONPATH=$packages "$VENV/bin/lint-imports" --no-cache

# One more than the cores, since the tests of a cluster mostly wait.
"$VENV/bin/python" -m pytest --numprocesses "$(($(nproc) + 1))" --maxprocesses 4 --dist worksteal "$@"
