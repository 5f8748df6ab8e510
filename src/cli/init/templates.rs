//! The text of the files that `init` writes.

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// What the files depend on.
pub(super) struct Choices {
    /// The `OWNER/NAME` of kevgraph's own repository.
    pub(super) source: String,
    pub(super) default_branch: String,
    /// The repository does not pass today, so the gate is to stop only what a change adds.
    pub(super) only_new_findings: bool,
    pub(super) has_commit: bool,
}

/// A commented line that starts with `#` and no space is a setting that parses without the `#`.
pub(super) const POLICY: &str = r#"# The policy of kevgraph, the gate on exploited dependencies. To use a setting, take out its `#`.

# What fails the gate: "kev", "kev-overdue", "malware", "cvss>=9", "epss>=0.5".
fail-on = ["kev"]

# Paths that are not checked, in the syntax of .gitignore.
#exclude = ["examples/"]

# Leave out development dependencies.
#omit = ["dev"]

# Exit 2 unless every project is wholly checked.
#strict = true

# Pass a repository in which no package is found.
#allow-empty = true

# Who can reach the software, for CISA's timelines: "public" or "internal".
#exposure = "internal"

# Accept one vulnerability for a time. One that is in KEV needs the last day.
#[[waiver]]
#id = "CVE-2020-11023"
#package = "jquery"
#reason = "Only the offline docs load it"
#expires = 2027-01-31
"#;

pub(super) fn workflow(choices: &Choices) -> String {
    let source = &choices.source;
    // A JSON string is a YAML one too. Some characters of a branch's name are patterns to GitHub.
    let branch =
        serde_json::Value::from(choices.default_branch.replace('+', "\\+").replace('!', "\\!"));
    let base = if choices.only_new_findings {
        "          base: auto # fail only on what a change adds; the scheduled run fails on everything\n"
    } else {
        ""
    };
    format!(
        r#"name: kevgraph

on:
  pull_request:
  merge_group:
  push:
    branches: [{branch}]
  schedule:
    - cron: "17 6 * * *" # a vulnerability can enter KEV on a day when nothing changes

permissions: {{}}

jobs:
  kevgraph:
    name: kevgraph
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pull-requests: write # the comment
      security-events: write # the upload to code scanning
      actions: read # the same, in a private repository
    steps:
      - uses: actions/checkout@9c091bb21b7c1c1d1991bb908d89e4e9dddfe3e0 # v7.0.0
        with:
          persist-credentials: false
      # To pin it, put the release's commit in place of its tag.
      - uses: {source}@v{VERSION} # zizmor: ignore[unpinned-uses]
        with:
{base}          upload-sarif: true # a private repository needs a plan with code scanning
"#
    )
}

/// For a project with no pipeline yet. Only a merge request's pipeline has a base on every version
/// of GitLab.
pub(super) fn pipeline(choices: &Choices) -> String {
    let rules = r#"workflow:
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
"#;
    format!("{rules}\n{}", jobs(choices))
}

pub(super) fn jobs(choices: &Choices) -> String {
    let source = &choices.source;
    // The name of an image is in lower case.
    let image = if source.starts_with("OWNER/") { source.clone() } else { source.to_lowercase() };
    let base = if choices.only_new_findings {
        "      # Fail only on what a change adds. Before GitLab 19.1, that needs merge request pipelines.\n      args: --base auto\n"
    } else {
        ""
    };
    format!(
        "# With the variable GITLAB_TOKEN, of scope `api`, the gate also writes a note on merge requests.
include:
  - remote: https://raw.githubusercontent.com/{source}/v{VERSION}/templates/kevgraph.yml
    inputs:
      stage: test
      image: ghcr.io/{image}:{VERSION}
{base}"
    )
}

/// An item of `repos`. It runs the installed kevgraph, and so needs no download or build.
pub(super) fn hook(choices: &Choices) -> String {
    let base = match (choices.only_new_findings, choices.has_commit) {
        (false, _) => "",
        (true, true) => "        args: [--base, HEAD] # fail only on what a commit adds\n",
        (true, false) => {
            "        args: [--base, HEAD] # fail only on what a commit adds; the first needs --no-verify\n"
        }
    };
    format!(
        "  - repo: local
    hooks:
      - id: kevgraph
        name: kevgraph
        entry: kevgraph check
{base}        language: system
        pass_filenames: false
        always_run: true
"
    )
}
