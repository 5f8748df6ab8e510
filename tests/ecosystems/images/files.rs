//! Which images each kind of file names.

use crate::references::{check, findings, repository, unchecked};
use crate::support::listing::{fixture, graph};
use crate::support::project::{list, text};

/// The findings of a repository with one such file, without its name.
fn findings_in(path: &str, content: &str) -> Vec<String> {
    let report = repository(&[(path, content)]).run(&["check", "--format", "json"]).json();
    assert_eq!(report["errors"], serde_json::json!([]));
    findings(&report).iter().map(|line| line[path.len() + 1..].to_owned()).collect()
}

#[test]
fn the_sample_gives_each_image_and_action_once() {
    let inventory = graph(&fixture("references"), &[]).exits(0).json();
    let files = list(&inventory["packages"]).chunk_by(|a, b| a["file"] == b["file"]);
    let lines = files.map(|packages| {
        let names = packages
            .iter()
            .map(|package| format!("{}:{}", text(&package["name"]), text(&package["version"])));
        format!("{} {}", text(&packages[0]["file"]), names.collect::<Vec<_>>().join(" "))
    });
    assert_eq!(
        lines.collect::<Vec<_>>(),
        [
            ".github/workflows/test.yml actions/checkout:v5 shop/pipelines:v2.1.0 alpine:3.22.1 golang:1.25.1 mongo:4.4.1",
            ".gitlab-ci.yml couchdb:3.2.1 node:22.9.0",
            "Dockerfile httpd:2.4.49 maven:3.9.9 php:8.4.1-fpm tomcat:9.0.30-jdk11",
            "compose.yaml grafana/grafana:8.3.0 php:7.3.10-fpm",
            "deploy/search.yaml busybox:1.36.1 solr:8.2.0",
        ]
    );
}

#[test]
fn a_product_is_known_behind_a_registry_but_not_under_another_owner() {
    let same = [
        "docker.io/library/tomcat",
        "arm64v8/tomcat",
        "images.invalid:5000/tomcat",
        "images.invalid/docker/library/tomcat",
        "images.invalid/dockerhub-proxy/tomcat",
        "images.invalid/shop/dependency_proxy/containers/tomcat",
        "${MIRROR}/tomcat",
        "${MIRROR}tomcat",
    ];
    let others = ["shop/tomcat", "images.invalid/shop/tomcat", "tomcat-tools", "hub/tomcat"];
    let from = |name: &&str| format!("FROM {name}:9.0.30\n");
    let sandbox = repository(&[("Dockerfile", "FROM images.invalid/any/grafana/grafana:8.3.0\n")]);
    for (number, name) in same.iter().chain(&others).enumerate() {
        sandbox.write(&format!("Dockerfile.{number}"), from(name));
    }
    let expected =
        (0..same.len()).map(|number| format!("Dockerfile.{number}:1 tomcat 9.0.30 prod"));
    let expected: Vec<_> =
        expected.chain(["Dockerfile:1 grafana/grafana 8.3.0 prod".into()]).collect();
    assert_eq!(findings(&check(&sandbox, &[], 1)), expected);
}

#[test]
fn a_tag_is_judged_by_its_line_and_its_variant() {
    let tags = [
        "tomcat:9",
        "tomcat:9.0-jdk17",
        "tomcat:8.0",
        "golang:1.13.6",
        "golang:1.13.6-nanoserver",
        "php:7.3.10",
        "php:7.3.10-fpm",
        "tomcat:9.0.29@sha256:0123",
        "tomcat:9.0.28-${JDK}",
    ];
    assert_eq!(
        findings_in("Containerfile", &tags.map(|tag| format!("FROM {tag}\n")).concat()),
        [
            "3 tomcat 8.0 prod",
            "5 golang 1.13.6-nanoserver prod",
            "7 php 7.3.10-fpm prod",
            "8 tomcat 9.0.29 prod",
            "9 tomcat 9.0.28 prod",
        ]
    );
}

#[test]
fn a_dockerfile_is_read_as_docker_reads_it() {
    for (content, expected) in [
        (
            "arg A=9.0 B=\"30\"\nARG V=$A.${B}\nfrom \\\n  # why\n  tomcat:$V as app",
            &["5 tomcat 9.0.30 prod"][..],
        ),
        ("# escape=`\r\nFROM `\r\n tomcat:9.0.30\r\n", &["3 tomcat 9.0.30 prod"]),
        ("ARG BASE=tomcat:9.0.30\nFROM $BASE", &["1 tomcat 9.0.30 prod"]),
        (
            "FROM a\nRUN --mount=type=bind,from=tomcat:9.0.30,target=/t ls",
            &["2 tomcat 9.0.30 prod"],
        ),
        ("FROM a\nRUN echo $((1 <<n))\nFROM tomcat:9.0.30", &["3 tomcat 9.0.30 prod"]),
        ("FROM a\nARG V=9.0.30\nFROM tomcat:$V", &[]),
        ("FROM a\n# FROM tomcat:9.0.30\nRUN echo \\\n FROM tomcat:9.0.30", &[]),
        ("Build it with this line:\nFROM tomcat:9.0.30", &[]),
    ] {
        assert_eq!(findings_in("api.Dockerfile", content), expected, "{content}");
    }
}

#[test]
fn yaml_files_are_known_by_name_or_content() {
    let pod = "apiVersion: v1\nkind: Pod\nspec:\n  containers:\n";
    for (path, content, expected) in [
        (
            "ops/stack.yml",
            "x-a: &a\n  image: tomcat:9.0.30\nservices:\n  web:\n    <<: *a\n",
            &["2 tomcat 9.0.30 dev"][..],
        ),
        ("docker-compose.yml", "web:\n  image: tomcat:${V-9.0.30}\n", &["2 tomcat 9.0.30 dev"]),
        ("web.yaml", &format!("{pod}  - image: tomcat:9.0.30\n"), &["5 tomcat 9.0.30 prod"]),
        (
            "examples/web.yaml",
            &format!("{pod}  - image: tomcat:9.0.30\n"),
            &["5 tomcat 9.0.30 dev"],
        ),
        (
            "templates/web.yaml",
            &format!("{{{{- if .on }}}}\n{pod}  - image: tomcat:9.0.30\n{{{{- end }}}}"),
            &["6 tomcat 9.0.30 prod"],
        ),
        (
            "values.yaml",
            "web:\n  image:\n    repository: tomcat\n    tag: \"9.0.30\"\n",
            &["4 tomcat 9.0.30 prod"],
        ),
        ("values.yaml", "image: tomcat\nimageTag: 9.0.30\n", &["2 tomcat 9.0.30 prod"]),
        ("values.yaml", "web:\n  enabled: false\n  image: tomcat:9.0.30\n", &[]),
        (
            "kustomization.yaml",
            "images:\n- name: web\n  newName: tomcat\n  newTag: 9.0.30\n",
            &["4 tomcat 9.0.30 prod"],
        ),
        (
            ".gitlab-ci.yml",
            "default:\n  services: [tomcat:9.0.30]\na:\n  script: !reference [b, c]\n",
            &["2 tomcat 9.0.30 dev"],
        ),
        (
            ".circleci/config.yml",
            "jobs:\n  a:\n    docker:\n    - image: tomcat:9.0.30\n",
            &["4 tomcat 9.0.30 dev"],
        ),
        ("action.yml", "runs:\n  image: docker://tomcat:9.0.30\n", &["2 tomcat 9.0.30 dev"]),
        ("notes.yaml", "image: tomcat:9.0.30\n", &[]),
    ] {
        assert_eq!(findings_in(path, content), expected, "{path}");
    }
}

#[test]
fn what_hides_a_products_version_is_named_and_allows_a_pass() {
    let dockerfile = "FROM tomcat\nFROM tomcat:latest\nFROM tomcat:$V\nFROM tomcat@sha256:01\n\
        FROM tomcat:9@sha256:01\nFROM shop/app:latest\nFROM $BASE\nFROM a AS solr\nFROM solr\n\
        FROM images.invalid/adminer:1.0.2\n";
    let sandbox = repository(&[
        ("Dockerfile", dockerfile),
        ("compose.yaml", "services:\n  a:\n    image: tomcat:9.0.30\n   b: ["),
        ("templates/a.yaml", "kind: Pod\n{{- if .a }}\n- image: \"solr:{{ .Values.tag }}\"\n"),
    ]);
    assert_eq!(
        unchecked(&check(&sandbox, &["--strict"], 0)),
        [
            "adminer: in a private registry, `1.0.2` may number your own builds",
            "tomcat: it has no tag",
            "tomcat: the tag `latest` names no version",
            "tomcat: its tag comes from a variable or a template",
            "tomcat: it has only a digest",
            "tomcat: its digest may pin any release of the line `9`",
            "tomcat: the file is not valid YAML",
            "solr: its tag comes from a variable or a template",
        ]
    );
}

#[test]
fn variables_that_double_at_each_step_stay_small() {
    let doubling = "ARG A=$A$A\n".repeat(200);
    let nested = format!("{}9.0.30{}", "${B:-".repeat(100), "}".repeat(100));
    let content = format!("ARG A=9\n{doubling}FROM tomcat:${{B:-$A}}\nFROM tomcat:{nested}\n");
    assert_eq!(findings_in("Dockerfile", &content), [""; 0]);
}
