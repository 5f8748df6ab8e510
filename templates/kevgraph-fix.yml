# Keeps one merge request with the upgrades that pass the gate. It needs GITLAB_TOKEN, with scope
# `api`, and a pipeline schedule on the default branch.
spec:
  inputs:
    stage:
      default: test
    image:
      description: An image with kevgraph, git, a shell and the project's package manager.
      default: ghcr.io/OWNER/kevgraph:0.1.0
    test:
      description: A command that must succeed after each upgrade that is proposed.
      default: ""
    args:
      description: More options for `kevgraph fix`, split at white space, such as `--no-breaking`.
      default: ""
---
kevgraph-fix:
  stage: $[[ inputs.stage ]]
  image:
    name: $[[ inputs.image ]]
    entrypoint: [""]
  needs: []
  resource_group: kevgraph-fix
  # It runs the project's tools with a token that can push, so never on a proposed change.
  rules:
    - if: $CI_COMMIT_BRANCH != $CI_DEFAULT_BRANCH
      when: never
    - if: $CI_PIPELINE_SOURCE == "schedule" || $CI_PIPELINE_SOURCE == "web"
  variables:
    KEVGRAPH_FIX_ARGS: $[[ inputs.args ]]
  script:
    # The command is not a variable, since GitLab would expand any `$` in it.
    - |
      test_command="$(cat <<'END_OF_COMMAND'
      $[[ inputs.test ]]
      END_OF_COMMAND
      )"
      set -f
      kevgraph fix --pull-request ${test_command:+"--test=$test_command"} $KEVGRAPH_FIX_ARGS
  # The gate would still fail with the request: a warning here, and the gate's own job fails.
  allow_failure:
    exit_codes: [1]
