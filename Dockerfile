# The image has no package manager, so the build learns their default registries from the real ones.
FROM ubuntu:24.04 AS registries
# hadolint ignore=DL3008
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates cargo dotnet-sdk-8.0 maven npm python3-pip \
    && rm -rf /var/lib/apt/lists/*
COPY scripts/default-registries /usr/local/bin/
RUN default-registries >/registries.env

FROM rust:1.95-slim-bookworm AS build
WORKDIR /source
COPY . .
COPY --from=registries /registries.env /registries.env
# hadolint ignore=SC1091
RUN set -a && . /registries.env && cargo install --locked --path . --root /out

# GitLab needs the shell, and --base needs git.
FROM debian:bookworm-slim
# Debian drops a package's old versions, so a pinned one would break the build and miss fixes.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates git \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 10001 kevgraph \
    && git config --system safe.directory '*'
COPY --from=build /out/bin/kevgraph /usr/local/bin/kevgraph
USER 10001
WORKDIR /src
ENTRYPOINT ["kevgraph"]
CMD ["check"]
