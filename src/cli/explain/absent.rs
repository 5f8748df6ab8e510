//! What `explain` says of a KEV entry that nothing in the repository was found to have.

use itertools::Itertools;
use jiff::civil::Date;

use crate::advisory::is_cve;
use crate::cli::judging::GateRun;
use crate::db::{self, Carrier, Reach, Route};
use crate::model::Package;
use crate::report::wording;
use crate::system::paths::slashed;

/// How many names, or installed packages, a list shows.
const SHOWN: usize = 8;

/// Empty unless the subject is a CVE.
pub(super) fn lines(subject: &str, gate: &GateRun, today: Date) -> Vec<String> {
    let cve = subject.to_ascii_uppercase();
    if !is_cve(&cve) {
        return Vec::new();
    }
    let Some(reach) = db::reaches(&gate.db).remove(&cve) else {
        return vec![format!("{cve} is not in the KEV catalogue at hand.")];
    };
    let (kev, product) = (&reach.entry.kev, reach.entry.product.as_ref());
    let product = product.map(|product| format!(" ({product})")).unwrap_or_default();
    let mut lines = vec![
        format!(
            "{cve}{product} is known to be exploited: {}",
            wording::deadline(kev.due_date, today)
        ),
        format!("  {}", wording::listing(kev)),
        String::new(),
    ];
    lines.extend(routes(&reach, gate.db.curated().sorted_until));
    lines.extend(installed(&reach, gate));
    lines.push(String::new());
    lines
}

fn routes(reach: &Reach, sorted_until: Date) -> Vec<String> {
    let mut lines = Vec::new();
    if reach.routes.contains_key(&Route::None) {
        lines.push("A repository cannot show it: no package, copied file, Action or image is known to have it.".into());
        lines.push(
            "Look at the systems that run the code, and at the system packages in its images."
                .into(),
        );
    } else if !reach.routes.contains_key(&Route::Unsorted) {
        lines.push("It was looked for by these routes:".to_owned());
    }
    for (route, carriers) in &reach.routes {
        for (ecosystem, carriers) in &carriers.iter().chunk_by(|carrier| carrier.ecosystem) {
            let name = |carrier: &Carrier| match carrier.is_weak {
                true => format!("{} (possibly)", carrier.name),
                false => carrier.name.clone(),
            };
            let names = shortened(carriers.map(name).collect()).join(", ");
            lines.push(match route {
                Route::Outside(_) => format!("  {route}: {names}"),
                _ => format!("  {route}, {ecosystem}: {names}"),
            });
        }
    }
    if reach.is_unsorted {
        lines.push(format!("It is newer than the curated ranges of {sorted_until}, so only an OSV alias can find it."));
        lines.push("Copied files, images and bundled code were not checked for it.".to_owned());
    }
    lines
}

/// The packages here that could have had it.
fn installed(reach: &Reach, gate: &GateRun) -> Vec<String> {
    let is_carrier = |package: &Package| {
        let normalize = |name| package.ecosystem.normalize(name);
        reach.routes.values().flatten().any(|carrier| {
            carrier.ecosystem == package.ecosystem
                && normalize(&carrier.name) == normalize(&package.name)
        })
    };
    let scan = &gate.scan;
    let mut lines = Vec::new();
    for (graph_id, graph) in scan.inventory.graphs.iter_enumerated() {
        for (id, package) in
            graph.packages.iter_enumerated().filter(|(_, package)| is_carrier(package))
        {
            let is_omitted = scan.omitted_kev.iter().any(|finding| {
                (finding.graph, finding.package) == (graph_id, id)
                    && finding.vulnerability.is_named(&reach.entry.kev.cve)
            });
            let outcome = if is_omitted {
                "has it, but its scope is omitted"
            } else {
                "is outside the affected range"
            };
            lines.push(format!(
                "{} {} in {} {outcome}.",
                package.name,
                package.version,
                slashed(&graph.file)
            ));
        }
    }
    shortened(lines)
}

fn shortened(mut items: Vec<String>) -> Vec<String> {
    if items.len() > SHOWN + 1 {
        let hidden = items.split_off(SHOWN).len();
        items.push(format!("and {hidden} more"));
    }
    items
}
