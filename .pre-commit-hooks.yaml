# The hooks check the whole repository, since a manifest or a parent POM changes what other files
# install. pre-commit shows their output only when they fail.
- id: kevgraph
  name: kevgraph
  description: Block dependencies whose flaws are being exploited. Builds kevgraph from source.
  entry: kevgraph check
  language: rust
  # Without it, pre-commit takes whatever Rust is installed, however old.
  language_version: "1.95.0"
  pass_filenames: false
  files: &dependency-files |
    (?xi)(
      (^|/)(
        package(-lock)?\.json | npm-shrinkwrap\.json | pnpm-[^/]+\.yaml | bun\.lockb
        | \.npmrc | \.yarnrc(\.yml)? | deno\.jsonc? | bower\.json | shrinkwrap\.yaml
        | pyproject\.toml | pylock(\.[^/]+)?\.toml | Pipfile | setup\.(py|cfg) | (uv|pixi|poetry)\.toml
        | [^/]*(requirements?|constraints|reqs)[^/]* | requirements/.+ | [^/]+\.pip
        | [^/]*(dep|pip|pin|freeze|packages)[^/]*\.(txt|in)
        | [^/]*(env|conda)[^/]*\.ya?ml
        | pom\.xml | \.mvn/[^/]+ | [^/]*dependency-tree\.(txt|log)
        | (buildSrc|build-logic)/.+ | gradle-tree\.json | versions\.props
        | gradle(-wrapper)?\.properties | verification-metadata\.xml | project/[^/]+\.(scala|properties)
        | ivy\.xml | deps\.edn | project\.clj | build\.mill | [^/]*maven_install\.json
        | Cargo\.toml | \.cargo/config(\.toml)? | go\.(mod|sum|work) | vendor/modules\.txt | Gopkg\.toml | glide\.yaml
        | Gemfile | gems\.(rb|locked) | composer\.json
        | packages(\.[^/]+)?\.(lock\.json|config) | project\.assets\.json | nuget\.config | paket\.dependencies
        | pubspec(_overrides)?\.yaml | mix\.exs | Package\.(swift|resolved) | Podfile | cpanfile\.snapshot
        | [^/]*(Dockerfile|Containerfile)[^/]* | [^/]*\.ya?ml | \.env
        | (vendors?|static|assets|public|wwwroot|webapp|libs?|js|scripts|third.?party)/.*\.[cm]?js
        | [^/]*(jquery|vendor|bundle|plugins)[^/]*\.js | Telerik\.Web\.UI\.dll | web\.config
        | bootstrap\.inc | joomla\.xml | com_[^/]+/[^/]+\.xml | cacti_version | VERSION | CHANGELOG
        | (ExifTool|ParseExcel)\.pm | (opensslv|freetype|vp8i(_dec)?)\.h | version\.(sh|hpp)
        | kevgraph\.toml | osv-scanner\.toml | \.gitignore | \.gitmodules
      )
      | \.lock(file)? | \.freeze | \.sbom | (bom|vex)\.(json|xml) | (cdx|spdx)(\.[a-z]+)*
      | \.gradle(\.kts)? | \.versions\.toml | \.sbt
      | \.([jweansrk]ar|[hj]pi) | \.min\.js | \.[psx]?html? | \.(cs|vb|go)html | \.php | \.[jg]sp[fx]? | \.as(px?|cx)
      | \.(master|razor|erb|ejs|hbs|handlebars|mustache|twig|jinja2?|j2|njk|liquid|ftlh?|vm|tm?pl|h?eex|cfm)
      | \.(vue|svelte|astro|pug|jade|haml|slim)
      | \.(cs|fs|vb)proj | \.props | \.targets | \.deps\.json | \.gemspec
    )$

- id: kevgraph-wheel
  name: kevgraph
  description: Block dependencies whose flaws are being exploited. Takes the release's wheel, and needs no Rust.
  entry: kevgraph check
  language: python
  pass_filenames: false
  files: *dependency-files

- id: kevgraph-system
  name: kevgraph
  description: Block dependencies whose flaws are being exploited. Uses the kevgraph on PATH.
  entry: kevgraph check
  language: system
  pass_filenames: false
  files: *dependency-files
