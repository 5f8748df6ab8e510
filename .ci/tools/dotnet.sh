# shellcheck shell=bash
if [[ ! -x "$TOOLS/conda/dotnet/lib/dotnet/dotnet" ]]; then
  micromamba create --quiet --yes --prefix "$TOOLS/conda/dotnet" --channel conda-forge dotnet-sdk=10.0.401
fi
ln -sf "$TOOLS/conda/dotnet/lib/dotnet/dotnet" "$TOOLS/bin/dotnet"
