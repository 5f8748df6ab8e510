# GitLab takes security reports only from a job that succeeds. So one job runs the gate and always
# succeeds, and a second one fails the pipeline.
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
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
    - if: $CI_COMMIT_BRANCH && $CI_OPEN_MERGE_REQUESTS && $CI_PIPELINE_SOURCE == "push"
      when: never
    - if: $CI_COMMIT_BRANCH

kevgraph-report:
  extends: .kevgraph
  needs: []
  variables:
    KEVGRAPH_ARGS: $[[ inputs.args ]]
  cache:
    key: kevgraph-index
    paths: [.kevgraph-index/]
  script:
    - |
      if [ -n "$(git ls-files -- '.kevgraph-index')" ]; then
        echo "error: .kevgraph-index is committed, and advisory data must not come from the repository" >&2
        exit 2
      fi
      mkdir -p .kevgraph-index
      echo '*' >.kevgraph-index/.gitignore
      rm -f kevgraph-exit-code
      code=0
      (
        set -f
        kevgraph check --db "${KEVGRAPH_DB:-.kevgraph-index}" ${GITLAB_TOKEN:+--comment} \
          --gitlab gl-dependency-scanning-report.json --codequality gl-code-quality-report.json \
          --junit kevgraph-junit.xml --text kevgraph.txt $KEVGRAPH_ARGS
      ) || code=$?
      echo "$code" >kevgraph-exit-code
  artifacts:
    when: always
    paths:
      - kevgraph-exit-code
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
