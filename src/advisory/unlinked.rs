//! Advisories that describe a KEV vulnerability although OSV lists no alias for it.

use super::Record;
use super::range::Listing;
use crate::model::Ecosystem;

/// A curated link from an advisory to a KEV CVE.
pub(super) struct Link {
    pub(super) advisory: &'static str,
    pub(super) cve: &'static str,
    pub(super) evidence: &'static str,
    /// The ecosystem, package and fix, where the advisory is that simple. The built-in KEV table
    /// takes them from here if it is generated from feeds that lack the advisory.
    fix: Option<(Ecosystem, &'static str, &'static str)>,
}

const LIBWEBP: &str = "CVE-2023-4863";

/// A wheel that PyPA reports for bundling the vulnerable libwebp.
const fn wheel(advisory: &'static str) -> Link {
    let evidence = "the wheels bundle the flawed libwebp; the CVE is in `related` and the details";
    Link { advisory, cve: LIBWEBP, evidence, fix: None }
}

const LINKS: [Link; 9] = [
    Link {
        advisory: "GHSA-9qr9-h5gf-34mp",
        cve: "CVE-2025-55182",
        evidence: "Next.js bundles the flawed React Server Components packages; the CVE is in \
                   the details, and its own CVE-2025-66478 was rejected as a duplicate",
        fix: None,
    },
    Link {
        advisory: "GHSA-54xq-cgqr-rpm3",
        cve: LIBWEBP,
        evidence: "sharp ships the flawed libwebp; the CVE is in the summary",
        fix: Some((Ecosystem::Npm, "sharp", "0.32.6")),
    },
    Link {
        advisory: "GHSA-56pw-mpj4-fxww",
        cve: LIBWEBP,
        evidence: "the wheels bundle the flawed libwebp; the CVE is in the details and references",
        fix: Some((Ecosystem::PyPi, "pillow", "10.0.1")),
    },
    wheel("PYSEC-2023-174"), // imagecodecs
    wheel("PYSEC-2023-175"), // pillow
    wheel("PYSEC-2023-181"), // opencv-contrib-python
    wheel("PYSEC-2023-182"), // opencv-contrib-python-headless
    wheel("PYSEC-2023-183"), // opencv-python
    wheel("PYSEC-2023-184"), // opencv-python-headless
];

pub(super) fn find(advisory: &str) -> Option<&'static Link> {
    LINKS.iter().find(|link| link.advisory == advisory)
}

/// The records that the table spells out itself, each with its package.
pub(crate) fn records(ecosystem: Ecosystem) -> impl Iterator<Item = (&'static str, Record)> {
    LINKS.iter().filter_map(move |link| {
        let (_, package, fixed) = link.fix.filter(|(own, ..)| *own == ecosystem)?;
        let listing = Listing::below(fixed);
        Some((package, Record { id: link.advisory.into(), listing, ..Record::default() }))
    })
}
