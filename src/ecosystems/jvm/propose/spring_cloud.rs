//! Spring Cloud's BOM moves with Spring Boot: a release train refuses to start on other lines of it.

use itertools::Itertools;

use super::edit::Edit;
use super::locations::Builds;
use crate::model::Ecosystem::Maven;
use crate::model::Version;
use crate::plan::Move;

const BOOT: &str = "org.springframework.boot:spring-boot";
const BOM: &str = "org.springframework.cloud:spring-cloud-dependencies";

/// A release of each train, and the lines of Spring Boot that the train is for.
const TRAINS: [(&str, &[[u64; 2]]); 10] = [
    ("Finchley.SR4", &[[2, 0]]),
    ("Greenwich.SR6", &[[2, 1]]),
    ("Hoxton.SR12", &[[2, 2], [2, 3]]),
    ("2020.0.6", &[[2, 4], [2, 5]]),
    ("2021.0.9", &[[2, 6], [2, 7]]),
    ("2022.0.5", &[[3, 0], [3, 1]]),
    ("2023.0.6", &[[3, 2], [3, 3]]),
    ("2024.0.2", &[[3, 4]]),
    ("2025.0.0", &[[3, 5]]),
    ("2025.1.0", &[[4, 0]]),
];

/// The edits of the BOM in each module where these moves take Spring Boot to another train.
pub(super) fn edits_after(builds: &Builds, moves: &[Move]) -> Vec<Edit> {
    let edit = |moved: &Move| {
        let installed = builds.context.package(moved.package_ref());
        let train = train_for(moved.to.as_ref().filter(|_| installed.name == BOOT)?)?;
        let bom = builds.models.get(&moved.graph)?.boms.iter().find(|bom| bom.key.name() == BOM)?;
        let is_behind = Version::parse(Maven, &bom.version).is_ok_and(|old| old < train);
        let changes_train = train_for(&installed.version).as_ref() != Some(&train);
        let location = builds.locate(bom.version_source.as_ref()?)?;
        (is_behind && changes_train).then(|| Edit::new(&location, &train))
    };
    moves.iter().filter_map(edit).sorted_by(|a, b| a.location.cmp(&b.location)).dedup().collect()
}

fn train_for(boot: &Version) -> Option<Version> {
    let [major, minor, _] = boot.release();
    let (train, _) = TRAINS.iter().find(|(_, lines)| lines.contains(&[major, minor]))?;
    Version::parse(Maven, train).ok()
}
