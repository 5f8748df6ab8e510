#!/usr/bin/env bash
# trees.sh DEST PROJECT...: copies each project to DEST/NAME and saves what the real
# `mvn dependency:tree` prints for it as DEST/NAME.log. A project that has a log is skipped.
set -euo pipefail
mkdir -p "$1"
dest=$(cd "$1" && pwd)
shift
export MAVEN_OPTS="-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"

# Maven's default repository mirrors all others, so no address that a project names is contacted.
if [[ ! -s "$dest/settings.xml" ]]; then
  echo '<project><modelVersion>4.0.0</modelVersion><groupId>e</groupId><artifactId>e</artifactId>
    <version>1</version></project>' >"$dest/empty.xml"
  url=$(mvn -B -o -X -f "$dest/empty.xml" -Dmaven.repo.local="$dest/repository" validate |
    sed -nE 's/.*Repositories \(dependencies\): \[[^ ]+ \(([^,]+),.*/\1/p')
  echo "<settings><localRepository>$dest/repository</localRepository><mirrors><mirror>
    <id>central</id><mirrorOf>*,!fixture</mirrorOf><url>${url:?}</url></mirror></mirrors></settings>" >"$dest/settings.xml"
fi

for project in "$@"; do
  copy="$dest/$(basename "$project")"
  [[ ! -e "$copy.log" ]] || continue
  rm -rf "$copy"
  cp -R "$project" "$copy"
  chmod -R u+w "$copy"
  mvn -B -ntp -fae -s "$dest/settings.xml" -f "$copy/pom.xml" \
    org.apache.maven.plugins:maven-dependency-plugin:3.6.1:tree >"$copy.part" 2>&1 || true
  mv "$copy.part" "$copy.log"
done
