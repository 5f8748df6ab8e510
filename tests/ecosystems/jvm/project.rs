//! A scratch project with a Maven repository of its own. Every artifact is in the group `test`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use serde_json::Value;

use crate::support::{self, Run, Sandbox};

pub(crate) struct Project {
    pub(crate) sandbox: Sandbox,
}

/// A POM for `artifact:version`.
pub(crate) fn pom(id: &str, body: &[&str]) -> String {
    let (artifact, version) = id.split_once(':').unwrap();
    format!(
        "<project>\n  <modelVersion>4.0.0</modelVersion>\n  <groupId>test</groupId>\n  \
         <artifactId>{artifact}</artifactId>\n  <version>{version}</version>\n  \
         <packaging>pom</packaging>\n{}</project>\n",
        body.iter().map(|it| format!("  {it}\n")).collect::<String>()
    )
}

pub(crate) fn parent(id: &str) -> String {
    let (artifact, version) = id.split_once(':').unwrap();
    format!(
        "<parent><groupId>test</groupId><artifactId>{artifact}</artifactId><version>{version}</version></parent>"
    )
}

pub(crate) fn property(name: &str, value: &str) -> String {
    format!("<properties>\n    <{name}>{value}</{name}>\n  </properties>")
}

pub(crate) fn modules(names: &[&str]) -> String {
    let names: String = names.iter().map(|it| format!("<module>{it}</module>")).collect();
    format!("<modules>{names}</modules>")
}

/// `<dependencies>`, one a line. Each is `artifact:version`, then any of `:SCOPE`, `:optional`
/// and `:-EXCLUDED`.
pub(crate) fn needs(list: &str) -> String {
    let entries = list.split_whitespace().map(|entry| {
        let tags = entry.split(':').enumerate().map(|(at, part)| match (at, part) {
            (_, "") => String::new(),
            (0, _) => format!("<artifactId>{part}</artifactId>"),
            (1, _) => format!("<version>{part}</version>"),
            (_, "optional") => "<optional>true</optional>".into(),
            (_, "import") => "<type>pom</type><scope>import</scope>".into(),
            _ if part.starts_with('-') => format!(
                "<exclusions><exclusion><groupId>*</groupId><artifactId>{}</artifactId></exclusion></exclusions>",
                &part[1..]
            ),
            _ => format!("<scope>{part}</scope>"),
        });
        format!("    <dependency><groupId>test</groupId>{}</dependency>\n", tags.collect::<String>())
    });
    format!("<dependencies>\n{}  </dependencies>", entries.collect::<String>())
}

pub(crate) fn manages(list: &str) -> String {
    format!("<dependencyManagement>{}</dependencyManagement>", needs(list))
}

impl Project {
    /// Each flaw is in KEV, and is given as an artifact and the version that fixes it.
    pub(crate) fn with_flaws(flaws: &[(&str, &str)]) -> Self {
        let records = flaws.iter().enumerate().map(|(at, (artifact, fixed))| {
            let (id, cve) = (format!("GHSA-{at}"), format!("CVE-2021-100{at}"));
            support::advisory(&id, &cve, "Maven", &format!("test:{artifact}"), &[("0", fixed)])
        });
        Self::with_records(&records.collect::<Vec<_>>())
    }

    /// Each OSV record is in KEV.
    pub(crate) fn with_records(records: &[Value]) -> Self {
        let cves: Vec<_> = records.iter().map(|it| it["aliases"][0].as_str().unwrap()).collect();
        Self { sandbox: Sandbox::with_advisories(records, &cves) }
    }

    pub(crate) fn new() -> Self {
        Self::with_flaws(&[("log", "2.0")])
    }

    pub(crate) fn repository(&self) -> PathBuf {
        self.sandbox.scratch("maven")
    }

    pub(crate) fn publish(&self, id: &str, body: &[&str]) -> &Self {
        let (artifact, version) = id.split_once(':').unwrap();
        let folder = self.repository().join("test").join(artifact);
        support::write(&folder.join(format!("{version}/{artifact}-{version}.pom")), pom(id, body));
        let versions = std::fs::read_dir(&folder).unwrap().map(|it| it.unwrap().path());
        let versions = versions.filter(|it| it.is_dir());
        let versions =
            versions.map(|it| format!("<version>{}</version>", it.file_name().unwrap().display()));
        let list = format!("<versions>{}</versions>", versions.collect::<String>());
        let metadata = format!("<metadata><versioning>{list}</versioning></metadata>");
        support::write(&folder.join("maven-metadata.xml"), metadata);
        self
    }

    /// Publishes artifacts that need nothing.
    pub(crate) fn publish_all(&self, ids: &str) -> &Self {
        ids.split_whitespace().fold(self, |project, id| project.publish(id, &[]))
    }

    /// Publishes artifacts of another group that need nothing, with no list of their versions.
    pub(crate) fn publish_in(&self, group: &str, ids: &str) {
        for id in ids.split_whitespace() {
            let (artifact, version) = id.split_once(':').unwrap();
            let path = format!(
                "{}/{artifact}/{version}/{artifact}-{version}.pom",
                group.replace('.', "/")
            );
            let pom = pom(id, &[]).replace(">test<", &format!(">{group}<"));
            support::write(&self.repository().join(path), pom);
        }
    }

    /// Writes the POM of a module named after its folder, or of `app` at the top.
    pub(crate) fn module(&self, folder: &str, body: &[&str]) -> &Self {
        let name = if folder.is_empty() { "app".into() } else { folder.replace('/', "-") };
        let path = Path::new(folder).join("pom.xml");
        self.sandbox.write(path.to_str().unwrap(), pom(&format!("{name}:1"), body));
        self
    }

    /// `kevgraph`, with a home folder of its own and no Maven installed.
    pub(crate) fn command(&self, args: &[&str]) -> Command {
        let mut command = self.sandbox.command(args);
        command.env_remove("MAVEN_ARGS").env("PATH", "");
        command
    }

    pub(crate) fn run(&self, args: &[&str]) -> Run {
        Run::of(&mut self.command(args))
    }

    /// What `graph` finds in a module, with nothing unchecked.
    pub(crate) fn packages(&self, folder: &str) -> String {
        let graph = self.run(&["graph", "--format", "json"]).exits(0).json();
        assert_eq!(graph["unchecked"], serde_json::json!([]));
        listing(&graph, &Path::new(folder).join("pom.xml"))
    }

    /// What the real `mvn dependency:tree` prints for the project. The top POM must have
    /// [`Self::repositories`].
    pub(crate) fn maven_log(&self) -> PathBuf {
        // The runs share a local repository, to download the plugin only once.
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock();
        let trees = support::repo("target/maven-trees");
        std::fs::remove_dir_all(trees.join("repository/test")).ok();
        std::fs::remove_file(trees.join("project.log")).ok();
        let mut script = Command::new(support::repo("tests/ecosystems/jvm/trees.sh"));
        Run::of(script.arg(&trees).arg(self.sandbox.scratch("project"))).exits(0);
        let log = self.sandbox.scratch("dependency-tree.txt");
        std::fs::copy(trees.join("project.log"), &log).unwrap();
        log
    }

    pub(crate) fn repositories(&self) -> String {
        let url = url::Url::from_directory_path(self.repository()).unwrap();
        format!(
            "<repositories><repository><id>fixture</id><url>{url}</url></repository></repositories>"
        )
    }
}

/// A file's packages, sorted, as `artifact:version` with `:dev` where that is the scope.
pub(crate) fn listing(graph: &Value, file: &Path) -> String {
    let packages = graph["packages"].as_array().unwrap().iter();
    let mut found: Vec<_> = packages
        .filter(|it| Path::new(it["file"].as_str().unwrap()) == file)
        .map(|it| {
            let name = it["name"].as_str().unwrap().trim_start_matches("test:");
            let scope = if it["scope"] == "dev" { ":dev" } else { "" };
            format!("{name}:{}{scope}", it["version"].as_str().unwrap())
        })
        .collect();
    found.sort();
    found.join(" ")
}

/// The same from Maven's own log, without the build's modules.
pub(crate) fn maven_listing(log: &str, module: &str) -> String {
    assert!(log.contains("BUILD SUCCESS"), "{log}");
    let tree = log.split(&format!("] test:{module}:pom:1\n")).nth(1).unwrap().lines();
    let mut found: Vec<_> = tree
        .map_while(|line| line.split_once("- test:"))
        .filter(|it| !log.contains(&format!("< test:{} >", it.1.split(':').next().unwrap())))
        .map(|it| it.1.replace(":jar", "").replace(":compile", "").replace(":test", ":dev"))
        .collect();
    found.sort();
    found.join(" ")
}
