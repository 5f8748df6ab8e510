# GitLab takes security reports only from a job that succeeds. So one job runs the gate and always
# succeeds, and a second one fails the pipeline. Neither has `rules`, so they run wherever the
# project's own plain jobs do: they follow its `workflow`, and start no pipeline of their own.
spec:
  inputs:
    stage:
      default: test
    image:
      description: An image with kevgraph, git and a shell.
      default: ghcr.io/OWNER/kevgraph:0.1.0
    args:
      description: More options for `kevgraph check`, split at white space, such as `--base auto`.
      default: ""
---
.kevgraph:
  stage: $[[ inputs.stage ]]
  image:
    name: $[[ inputs.image ]]
    entrypoint: [""]
  inherit:
    default: [tags, retry, interruptible]

kevgraph-report:
  extends: .kevgraph
  needs: []
  variables:
    KEVGRAPH_ARGS: $[[ inputs.args ]]
  cache:
    key: kevgraph-index
    paths: [.kevgraph-index/]
  script:
    - &run-the-gate |
      if [ -n "$(git ls-files -- '.kevgraph-index')" ]; then
        echo "error: .kevgraph-index is committed, and advisory data must not come from the repository" >&2
        exit 2
      fi
      mkdir -p .kevgraph-index
      echo '*' >.kevgraph-index/.gitignore
      rm -f kevgraph-exit-code gl-dependency-scanning-report.json
      code=0
      (
        set -f
        kevgraph check --db "${KEVGRAPH_DB:-.kevgraph-index}" ${GITLAB_TOKEN:+--comment} \
          --gitlab gl-dependency-scanning-report.json --codequality gl-code-quality-report.json \
          --junit kevgraph-junit.xml --text kevgraph.txt $KEVGRAPH_ARGS
      ) || code=$?
      # GitLab would take a partial report as whole, and close the findings that it lacks.
      if [ "$code" -gt 1 ] || ! grep -qs '"status": "success"' gl-dependency-scanning-report.json; then
        rm -f gl-dependency-scanning-report.json
      fi
      echo "$code" >kevgraph-exit-code
      echo "$CI_PIPELINE_ID" >kevgraph-pipeline
  artifacts:
    when: always
    paths:
      - kevgraph-exit-code
      - kevgraph-pipeline
      - kevgraph.txt
      - gl-dependency-scanning-report.json
      - gl-code-quality-report.json
      - kevgraph-junit.xml
    reports:
      dependency_scanning: gl-dependency-scanning-report.json
      codequality: gl-code-quality-report.json
      junit: kevgraph-junit.xml

kevgraph:
  extends: .kevgraph
  needs: [kevgraph-report]
  variables:
    GIT_STRATEGY: none
  script:
    - cat kevgraph.txt || echo "The gate stopped early; see the log of kevgraph-report."
    - code="$(cat kevgraph-exit-code)"
    - exit "${code:-2}"

# A project without a `workflow` can have merge request pipelines through its jobs' `rules`, and the
# jobs above are not in those. This one is. GitLab starts no pipeline for a job in `.post` alone.
kevgraph-merge-request:
  extends: kevgraph-report
  stage: .post
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  needs:
    - job: kevgraph-report
      optional: true
  script:
    - |
      if [ -f kevgraph-pipeline ] && [ "$(cat kevgraph-pipeline)" = "$CI_PIPELINE_ID" ]; then
        echo "The job kevgraph gives this pipeline's verdict."
        rm -f gl-dependency-scanning-report.json gl-code-quality-report.json kevgraph-junit.xml
        exit 0
      fi
    - *run-the-gate
    - exit "$code"
