//! The table of what well-known products' releases run on, and run with.

use std::sync::LazyLock;

use foldhash::HashMap;
use itertools::Itertools;

use crate::model::Ecosystem::Maven;
use crate::model::{Requirement, Version, name_matches};

static PRODUCTS: LazyLock<Vec<Product>> =
    LazyLock::new(|| sections().filter_map(Product::parse).collect());

/// For each group, its patterns and their products, in the table's order.
static BY_GROUP: LazyLock<HashMap<&str, Vec<(&str, &Product)>>> = LazyLock::new(|| {
    let mut by_group = HashMap::<_, Vec<_>>::default();
    for product in PRODUCTS.iter() {
        for &pattern in &product.patterns {
            by_group.entry(group_of(pattern)).or_default().push((pattern, product));
        }
    }
    by_group
});

/// Artifacts that share their versions and requirements.
pub(super) struct Product {
    pub(super) name: &'static str,
    patterns: Vec<&'static str>,
    /// Ascending.
    generations: Vec<Generation>,
}

/// A run of a product's releases that have the same requirements.
pub(super) struct Generation {
    /// The release numbers of its first version. That version's pre-releases belong to it too.
    pub(super) start: [u64; 3],
    /// The oldest Java release that runs it.
    pub(super) java: Option<u32>,
    pub(super) namespace: Option<Namespace>,
    pub(super) needs: Vec<Need>,
}

/// The Java packages of the enterprise APIs. Code for one does not work with the other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Namespace {
    Javax,
    Jakarta,
}

/// The versions of another product that a generation works with, where both are installed.
pub(super) struct Need {
    pub(super) product: &'static str,
    pub(super) range: Requirement,
    /// It may work outside the range, but was not made to.
    pub(super) is_advice: bool,
}

impl Product {
    pub(super) fn of(artifact: &str) -> Option<&'static Self> {
        let mut candidates = BY_GROUP.get(group_of(artifact))?.iter();
        candidates.find(|(pattern, _)| name_matches(pattern, artifact)).map(|&(_, product)| product)
    }

    /// `None` for a version from before the table's first row.
    pub(super) fn generation(&self, version: &Version) -> Option<&Generation> {
        let release = version.release();
        self.generations.iter().rfind(|generation| generation.start <= release)
    }

    /// Whether its version matters to another product, or another's to it.
    pub(super) fn is_tied_to_others(&self) -> bool {
        let has_ties = |own: &Generation| own.namespace.is_some() || !own.needs.is_empty();
        let generations = PRODUCTS.iter().flat_map(|product| &product.generations);
        self.generations.iter().any(has_ties)
            || generations.flat_map(|other| &other.needs).any(|need| need.product == self.name)
    }

    fn parse(section: &'static str) -> Option<Self> {
        let mut lines = section.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
        let (name, patterns) = lines.next()?.split_once(']')?;
        let generations = lines.map(Generation::parse).collect::<Option<_>>()?;
        Some(Self { name, patterns: patterns.split_whitespace().collect(), generations })
    }
}

impl Generation {
    pub(super) fn of(artifact: &str, version: &Version) -> Option<&'static Self> {
        Product::of(artifact)?.generation(version)
    }

    fn parse(row: &'static str) -> Option<Self> {
        let (start, java, namespace, needs) =
            row.split('|').map(str::trim).pad_using(4, |_| "").collect_tuple()?;
        Some(Self {
            start: Version::parse(Maven, start).ok()?.release(),
            java: if java.is_empty() { None } else { Some(java.parse().ok()?) },
            namespace: match namespace {
                "" => None,
                "javax" => Some(Namespace::Javax),
                "jakarta" => Some(Namespace::Jakarta),
                _ => return None,
            },
            needs: needs.split_terminator("; ").map(Need::parse).collect::<Option<_>>()?,
        })
    }
}

impl Need {
    fn parse(text: &'static str) -> Option<Self> {
        let (product, range) = text.rsplit_once(' ')?;
        Some(Self {
            product: product.trim_start_matches('~'),
            range: Requirement::parse(Maven, range)?,
            is_advice: product.starts_with('~'),
        })
    }
}

fn sections() -> impl Iterator<Item = &'static str> {
    include_str!("products.txt").split("\n[").skip(1)
}

fn group_of(artifact: &str) -> &str {
    artifact.split_once(':').map_or(artifact, |(group, _)| group)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_whole_table_is_read_and_its_needs_name_products() {
        assert_eq!(PRODUCTS.len(), sections().count());
        for Product { name, generations, .. } in PRODUCTS.iter() {
            assert!(generations.is_sorted_by_key(|generation| generation.start), "{name}");
            for need in generations.iter().flat_map(|generation| &generation.needs) {
                assert!(PRODUCTS.iter().any(|other| other.name == need.product), "{name}");
            }
        }
    }
}
