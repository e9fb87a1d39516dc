#!/usr/bin/env bash
# Run the installed release's tests. They use simulated buses, so the service can keep running.
# Arguments go to pytest.
set -euo pipefail

release=$(cd "$(dirname "$0")/../.." && pwd -P)
if [[ ! -x $release/bin/pytest ]]; then
    echo "slopecam: this tests an installed release. In a clone, run 'make test'." >&2
    exit 2
fi

# Not /tmp, which Trixie keeps in memory.
scratch=$(mktemp -d /var/tmp/slopecam.XXXXXX)
trap 'rm -rf "$scratch"' EXIT

# The release is read-only. A low priority leaves the capture loop its timing.
cp -R "$release/source" "$scratch/source"
cd "$scratch/source"
PATH=$release/bin:$PATH NUMBA_CACHE_DIR=$scratch/numba \
    nice "$release/bin/pytest" -q --basetemp "$scratch/tmp" "$@"
