FROM rust:1.95-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /out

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
