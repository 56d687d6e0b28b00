#!/bin/sh
# Builds, seeds and runs one fuzz target on stable Rust: run.sh fits|npy|text|checkpoint [SECONDS [LIBFUZZER-FLAGS]]
# The seeds of the first three need a Python with numpy and astropy ($PYTHON). With 0 seconds it only replays.
set -eu
name=$1 seconds=${2:-600}
shift $(($# < 2 ? $# : 2))
here=$(cd "$(dirname "$0")" && pwd)
work=${FUZZ_DIR:-$here/target}
host=$(rustc -vV | sed -n 's/^host: //p')
crate=$here
[ "$name" != checkpoint ] || crate=$here/../../ensemble/fuzz

# Naming the target keeps these flags from build scripts.
RUSTFLAGS="--cfg fuzzing -C passes=sancov-module -C llvm-args=-sanitizer-coverage-level=3
    -C llvm-args=-sanitizer-coverage-inline-8bit-counters -C llvm-args=-sanitizer-coverage-pc-table
    -C llvm-args=-sanitizer-coverage-trace-compares"
RUSTFLAGS=$(echo $RUSTFLAGS) cargo build --manifest-path "$crate/Cargo.toml" --target "$host" --target-dir "$work"

corpus=$work/corpus/$name
mkdir -p "$corpus"
# That target makes its own seeds.
if [ "$name" != checkpoint ]; then
    "${PYTHON:-python3}" "$here/seeds.py" "$name" "$corpus"
    set -- "$@" -dict="$here/words.dict"
fi
[ "$seconds" != 0 ] || set -- "$@" -runs=0

# The memory check sees this cap, so a large claim must be refused: an abort is a finding.
ulimit -v 1500000
exec "$work/$host/debug/$name" "$corpus" -max_total_time="$seconds" -timeout=30 -rss_limit_mb=0 \
    -artifact_prefix="$work/$name-" -print_final_stats=1 "$@"
