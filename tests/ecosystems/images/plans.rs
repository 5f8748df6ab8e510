//! Steps for images, and the edits that `fix` makes.

use crate::references::{check, repository};

#[test]
fn a_step_keeps_the_variant_and_names_the_line_to_edit() {
    let sandbox = repository(&[("Dockerfile", "ARG V=9.0.30\nFROM tomcat:${V}-jdk11\n")]);
    let step = &check(&sandbox, &[], 1)["gate_plan"]["steps"][0];
    assert_eq!(step["to"], "9.0.31-jdk11");
    assert_eq!(step["edit"], "in Dockerfile:1, change tomcat from 9.0.30-jdk11 to 9.0.31-jdk11");
}

#[test]
fn fix_changes_each_version_where_it_is_written_and_nothing_else() {
    let files = [
        (
            "Dockerfile",
            "ARG V={}\r\nFROM tomcat:$V-jdk8\r\nFROM tomcat:$V-jdk11\r\nFROM tomcat:{}\r\n",
        ),
        (
            "compose.yaml",
            "services: { a: { image: 'tomcat:${A:-{}}' }, b: { image: 'tomcat:${B}' } }\n",
        ),
        (".env", "PASSWORD=é\nB=\"{}\" # pinned\n"),
        ("values.yaml", "image:\n  repository: tomcat # é\n  tag: {}-jre17\n"),
    ];
    let sandbox = repository(&[]);
    for (path, content) in files {
        sandbox.write(path, content.replace("{}", "9.0.9"));
    }
    sandbox.write("Dockerfile.early", "FROM tomcat:9.0.5-rc1-jre8\nFROM tomcat:8.0-jre8\n");
    sandbox.run(&["fix"]).exits(0);
    for (path, content) in files {
        assert_eq!(sandbox.read(path), content.replace("{}", "9.0.31"));
    }
    assert_eq!(
        sandbox.read("Dockerfile.early"),
        "FROM tomcat:9.0.31-jre8\nFROM tomcat:8.5.51-jre8\n"
    );
}

#[test]
fn fix_leaves_a_digest_or_a_version_in_pieces_to_a_person() {
    for (content, why) in [
        ("FROM tomcat:9.0.30@sha256:0123\n", "change its digest too"),
        ("ARG LINE=9.0\nFROM tomcat:$LINE.30\n", "not written in one piece"),
        ("FROM tomcat:9.0.30-r4\n", "build number"),
    ] {
        let sandbox = repository(&[("Dockerfile", content)]);
        let edit = check(&sandbox, &[], 1)["gate_plan"]["steps"][0]["edit"].to_string();
        assert!(edit.contains(why), "{edit}");
        sandbox.run(&["fix"]).exits(1);
        assert_eq!(sandbox.read("Dockerfile"), content);
    }
}
