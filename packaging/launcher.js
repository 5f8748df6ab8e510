#!/usr/bin/env node
// The `kevgraph` command of the npm package. It runs the binary from this platform's package, and
// ends as that does. Exit 0 and 1 are verdicts, so a failure of its own is always exit 2.
"use strict";

const CANNOT_JUDGE = 2;
const FORWARDED_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];
const isWindows = process.platform === "win32";

// Until the binary has ended, there is no verdict.
process.exitCode = CANNOT_JUDGE;
process.on("uncaughtException", (error) => {
  console.error(`error: ${error.message}`);
  process.exit(CANNOT_JUDGE);
});

const { spawn } = require("child_process");
const { constants } = require("os");
const path = require("path");
const { version, optionalDependencies } = require("./package.json");

function findBinary() {
  const platform = `${process.platform}-${process.arch}`;
  const name = `@kevgraph/${platform}`;
  if (!(name in optionalDependencies)) {
    throw new Error(`kevgraph has no binary for ${platform}; build it with Cargo`);
  }
  let manifest;
  try {
    manifest = require.resolve(`${name}/package.json`);
  } catch (_) {
    throw new Error(`kevgraph's binary is not installed; add kevgraph-${platform}-${version}.tgz`);
  }
  const installed = require(manifest).version;
  if (installed !== version) {
    throw new Error(`kevgraph ${version} cannot use ${name} ${installed}; install both again`);
  }
  return path.join(path.dirname(manifest), isWindows ? "kevgraph.exe" : "kevgraph");
}

// Listening starts first, so that no signal can end the launcher and leave the binary running.
// On Windows the console signals the binary itself, and `kill` would deny it its clean-up.
const forward = (signal) => isWindows || child.kill(signal);
FORWARDED_SIGNALS.forEach((signal) => process.on(signal, forward));

const child = spawn(findBinary(), process.argv.slice(2), { stdio: "inherit" });

child.on("error", (error) => {
  throw new Error(`kevgraph's binary cannot be started: ${error.message}`);
});

child.on("exit", (code, signal) => {
  if (signal === null) {
    process.exitCode = code;
    return;
  }
  // This is how a shell reports it, should Node ignore the signal.
  process.exitCode = 128 + constants.signals[signal] || CANNOT_JUDGE;
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
});
