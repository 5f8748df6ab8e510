# shellcheck shell=bash
# It runs on the Java that Maven needs.
if [[ ! -x "$TOOLS/conda/gradle/bin/gradle" ]]; then
  micromamba create --quiet --yes --no-deps --prefix "$TOOLS/conda/gradle" --channel conda-forge gradle=8.11.1
fi
ln -sf "$TOOLS/conda/gradle/bin/gradle" "$TOOLS/bin/gradle"
