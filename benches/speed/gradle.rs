//! A whole `check` of a Spring Boot service, with its POMs in the cache.

use anyhow::Result;

use crate::{Bench, Row, check};

const RUNS: usize = 21;

const SCRIPT: &str = "plugins {
    id 'java'
    id 'org.springframework.boot' version '3.5.6'
    id 'io.spring.dependency-management' version '1.1.7'
}
dependencies {
    implementation 'org.springframework.boot:spring-boot-starter-web'
    implementation 'org.springframework.boot:spring-boot-starter-data-jpa'
    implementation 'org.springframework.boot:spring-boot-starter-actuator'
    testImplementation 'org.springframework.boot:spring-boot-starter-test'
}
";

/// The first run fills the cache from the user's Maven repository.
pub(crate) fn rows(bench: &Bench) -> Result<Vec<Row>> {
    let project = bench.folder("gradle")?;
    std::fs::write(project.join("build.gradle"), SCRIPT)?;
    let job = || check::with_sarif(bench, &project, ".");
    job().env("KEVGRAPH_OFFLINE", "0").run()?;
    let cost = job().measure(RUNS)?;
    let row = Row::new("`check` with SARIF, a Spring Boot service in Gradle", cost);
    Ok(vec![row.goal("under 200 ms", cost.seconds < 0.2)])
}
