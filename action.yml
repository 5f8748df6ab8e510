name: kevgraph
description: Fail on dependencies whose flaws are being exploited, with the fewest upgrades that clear them
branding:
  icon: shield
  color: red

inputs:
  path:
    description: Lockfiles or folders to check, one to a line. The default is the whole working directory.
  working-directory:
    description: The folder to run in, and where kevgraph.toml is looked for.
    default: .
  fail-on:
    description: What fails the gate, such as `kev,malware`. The default is kevgraph.toml's, else `kev`.
  base:
    description: A commit, or `auto` for the event's base. Only what was added since then fails.
  allow-empty:
    description: Pass a repository in which no package is found.
    default: "false"
  comment:
    description: Keep one pull-request comment up to date. Needs write permission for pull-requests.
    default: "true"
  upload-sarif:
    description: Upload the findings to code scanning. Needs write permission for security-events, and in a private repository read permission for actions.
    default: "true"
  category:
    description: The code-scanning category. Give each use in one repository its own.
    default: kevgraph
  args:
    description: More options for `kevgraph check`, split at white space.
  pull-request:
    description: After the gate, run `kevgraph fix --pull-request`, unless the event is a pull request, a merge queue or a tag. Needs write permission for contents and pull-requests, and the project's package manager.
    default: "false"
  test:
    description: With `pull-request`, a command that must succeed after each upgrade that is proposed.
  fix-args:
    description: More options for `kevgraph fix`, split at white space.
  binary:
    description: A kevgraph binary to use in place of this action's release.
  token:
    description: The token for the comment, for the pull request and its branch, and for fetching the base commit. The upload always uses the job's own.
    default: ${{ github.token }}

outputs:
  verdict:
    description: "`pass`, `fail` or `incomplete`; empty if the gate stopped before it had one."
    value: ${{ steps.gate.outputs.verdict }}
  exit-code:
    description: 0 pass, 1 the gate failed, 2 it could not judge.
    value: ${{ steps.gate.outputs.exit-code }}
  findings:
    description: The number of findings.
    value: ${{ steps.gate.outputs.findings }}
  failing:
    description: The number of findings that fail the gate.
    value: ${{ steps.gate.outputs.failing }}
  kev:
    description: The number of KEV findings, failing or not.
    value: ${{ steps.gate.outputs.kev }}
  steps:
    description: The number of steps in the gate plan.
    value: ${{ steps.gate.outputs.steps }}
  json:
    description: The path of the JSON report.
    value: ${{ steps.gate.outputs.json }}
  sarif:
    description: The path of the SARIF report.
    value: ${{ steps.gate.outputs.sarif }}
  pull-request-url:
    description: With `pull-request`, the address of the pull request if one is open.
    value: ${{ steps.fix.outputs.pull-request-url }}

runs:
  using: composite
  steps:
    - name: Get kevgraph
      id: locate
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/action/locate.sh"
      env:
        GIVEN_BINARY: ${{ inputs.binary }}
        ACTION_REF: ${{ github.action_ref }}
        ACTION_REPOSITORY: ${{ github.action_repository }}

    - name: Restore an earlier build
      id: built
      if: steps.locate.outputs.build-key != ''
      continue-on-error: true
      uses: actions/cache/restore@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ steps.locate.outputs.home }}/bin
        key: ${{ steps.locate.outputs.build-key }}

    - name: Build kevgraph
      if: steps.locate.outputs.build-key != '' && steps.built.outputs.cache-hit != 'true'
      shell: bash
      # Not from the workspace, where the scanned project's Cargo settings would apply.
      run: cd "$GITHUB_ACTION_PATH" && cargo install --locked --force --path . --root "$KEVGRAPH_HOME"
      env:
        KEVGRAPH_HOME: ${{ steps.locate.outputs.home }}

    - name: Save the build
      if: steps.locate.outputs.build-key != '' && steps.built.outputs.cache-hit != 'true'
      continue-on-error: true
      uses: actions/cache/save@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ steps.locate.outputs.home }}/bin
        key: ${{ steps.locate.outputs.build-key }}

    - name: Restore the advisory index
      id: index
      continue-on-error: true
      uses: actions/cache/restore@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ steps.locate.outputs.db }}
        key: kevgraph-index-${{ inputs.category }}-${{ steps.locate.outputs.day }}
        restore-keys: kevgraph-index-${{ inputs.category }}-

    - name: Run the gate
      id: gate
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      run: bash "$GITHUB_ACTION_PATH/action/gate.sh"
      env:
        BINARY: ${{ steps.locate.outputs.binary }}
        KEVGRAPH_DB: ${{ steps.locate.outputs.db }}
        GITHUB_TOKEN: ${{ inputs.token }}
        CHECK_PATHS: ${{ inputs.path }}
        CHECK_FAIL_ON: ${{ inputs.fail-on }}
        CHECK_BASE: ${{ inputs.base }}
        CHECK_ALLOW_EMPTY: ${{ inputs.allow-empty }}
        CHECK_COMMENT: ${{ inputs.comment }}
        CHECK_ARGS: ${{ inputs.args }}

    # Saved here and not after the job, which a failed gate would skip.
    - name: Save the advisory index
      if: steps.gate.outputs.complete == 'true' && steps.index.outputs.cache-hit != 'true'
      continue-on-error: true
      uses: actions/cache/save@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ steps.locate.outputs.db }}
        key: kevgraph-index-${{ inputs.category }}-${{ steps.locate.outputs.day }}

    # A run that did not see everything is not uploaded: it would close the alerts that it missed.
    - name: Upload to code scanning
      id: upload
      if: inputs.upload-sarif == 'true' && steps.gate.outputs.saw-everything == 'true'
      continue-on-error: true
      uses: github/codeql-action/upload-sarif@95e58e9a2cdfd71adc6e0353d5c52f41a045d225 # v4.35.2
      with:
        sarif_file: ${{ steps.gate.outputs.sarif }}
        category: ${{ inputs.category }}
        checkout_path: ${{ steps.gate.outputs.upload-root }}

    - name: Explain a failed upload
      if: steps.upload.outcome == 'failure'
      shell: bash
      run: |
        echo "::warning title=kevgraph::Code scanning did not take the findings. The job needs" \
          "'security-events: write', and in a private repository 'actions: read' and a plan with" \
          "code scanning. To do without it, set 'upload-sarif: false'."

    # It runs the project's tools with a token that can push, so never on a proposed change.
    - name: Propose a fix
      id: fix
      if: >-
        inputs.pull-request == 'true' && github.ref_type != 'tag' &&
        !startsWith(github.event_name, 'pull_request') && github.event_name != 'merge_group'
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      run: bash "$GITHUB_ACTION_PATH/action/fix.sh"
      env:
        BINARY: ${{ steps.locate.outputs.binary }}
        KEVGRAPH_DB: ${{ steps.locate.outputs.db }}
        GITHUB_TOKEN: ${{ inputs.token }}
        FIX_PATHS: ${{ inputs.path }}
        FIX_FAIL_ON: ${{ inputs.fail-on }}
        FIX_ALLOW_EMPTY: ${{ inputs.allow-empty }}
        FIX_TEST: ${{ inputs.test }}
        FIX_ARGS: ${{ inputs.fix-args }}

    - name: Enforce the verdict
      shell: bash
      run: |
        [[ "$EXIT_CODE/$VERDICT" == 0/pass ]] && exit 0
        [[ "$EXIT_CODE/$VERDICT" == 1/fail ]] && exit 1
        echo "::error title=kevgraph::The gate could not judge (exit code $EXIT_CODE)."
        exit 2
      env:
        EXIT_CODE: ${{ steps.gate.outputs.exit-code }}
        VERDICT: ${{ steps.gate.outputs.verdict }}
