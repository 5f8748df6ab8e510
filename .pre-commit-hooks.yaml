# Both hooks check the whole repository, since a manifest or a parent POM changes what other files
# install. pre-commit shows their output only when they fail.
- id: kevgraph
  name: kevgraph
  description: Block dependencies whose flaws are being exploited. Builds kevgraph from source.
  entry: kevgraph check
  language: rust
  pass_filenames: false
  files: &dependency-files |
    (?x)(
      (^|/)(
        package(-lock)?\.json | npm-shrinkwrap\.json | pnpm-[^/]+\.yaml | bun\.lockb
        | pyproject\.toml | pylock(\.[^/]+)?\.toml | Pipfile
        | [^/]*(requirements?|constraints|reqs)[^/]* | requirements/.+ | [^/]+\.pip | setup\.(py|cfg)
        | pom\.xml | [^/]*dependency-tree\.(txt|log)
        | Cargo\.toml | go\.mod | Gemfile | gems\.locked | composer\.json | packages(\.[^/]+)?\.lock\.json
        | go\.(sum|work) | [^/]+\.gemspec | bower\.json | deno\.jsonc? | [^/]*maven_install\.json | ivy\.xml | project\.clj | deps\.edn
        | pubspec\.yaml | mix\.exs
        | kevgraph\.toml | osv-scanner\.toml
      )
      | \.lock(file)? | (bom|cdx|spdx|vex)\.(json|xml) | \.(cdx|sbom|spdx(\.ya?ml)?)
    )$

- id: kevgraph-system
  name: kevgraph
  description: Block dependencies whose flaws are being exploited. Uses the kevgraph on PATH.
  entry: kevgraph check
  language: system
  pass_filenames: false
  files: *dependency-files
