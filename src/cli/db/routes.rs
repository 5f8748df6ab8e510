//! `kevgraph db routes`: the KEV catalogue, by how a scan finds each entry.

use std::collections::BTreeMap;

use itertools::Itertools;
use jiff::civil::Date;
use serde_json::{Value, json};

use crate::db::{Carrier, Reach, Route};
use crate::report::{escape, wording};

/// The number of entries on each route, then the unsorted ones; with `all`, every entry.
pub(super) fn text(reaches: &[Reach], sorted_until: Date, all: bool) -> String {
    let mut by_route = BTreeMap::<_, Vec<_>>::new();
    for reach in reaches {
        reach.routes.keys().for_each(|route| by_route.entry(route).or_default().push(reach));
    }
    let total = wording::count(reaches.len(), "KEV entry");
    let mut lines =
        vec![format!("{total}, sorted until {sorted_until}. Routes overlap."), String::new()];
    lines.extend(by_route.iter().map(|(route, listed)| format!("{:>6}  {route}", listed.len())));
    if all {
        for (route, listed) in by_route.iter().filter(|(route, _)| ***route != Route::Unsorted) {
            lines.extend([String::new(), route.to_string()]);
            lines.extend(listed.iter().map(|reach| row(reach)));
        }
    }
    let unsorted = reaches.iter().filter(|reach| reach.is_unsorted);
    let unsorted = unsorted.sorted_by_key(|reach| reach.entry.kev.date_added).collect_vec();
    if !unsorted.is_empty() {
        lines.extend([String::new(), format!("Added since {sorted_until}, and not yet sorted")]);
        lines.extend(unsorted.into_iter().map(|reach| {
            let is_linked = reach.routes.contains_key(&Route::Alias);
            row(reach) + if is_linked { " (has an OSV alias)" } else { "" }
        }));
    }
    lines.iter().map(|line| escape::line(line) + "\n").collect()
}

fn row(Reach { entry, .. }: &Reach) -> String {
    let product = entry.product.as_deref().unwrap_or_default();
    format!("  {:16}  {}  {product}", entry.kev.cve, entry.kev.date_added)
}

pub(super) fn json(reaches: &[Reach], sorted_until: Date) -> Value {
    let carrier = |Carrier { ecosystem, name, is_weak }: &Carrier| json!({ "ecosystem": ecosystem, "package": name, "weak": is_weak });
    let entries = reaches.iter().map(|Reach { entry, routes, is_unsorted }| {
        let routes = routes.iter().map(|(route, carriers)| {
            json!({ "route": route.to_string(), "packages": carriers.iter().map(carrier).collect_vec() })
        });
        json!({
            "cve": entry.kev.cve,
            "product": entry.product,
            "date_added": entry.kev.date_added,
            "sorted": !is_unsorted,
            "routes": routes.collect_vec(),
        })
    });
    json!({ "schema": 1, "sorted_until": sorted_until, "entries": entries.collect_vec() })
}
