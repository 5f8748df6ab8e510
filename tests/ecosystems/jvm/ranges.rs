//! Version ranges in a POM that cannot be resolved.

use crate::support::{Sandbox, advisory};

const KEV: &[&str] = &["CVE-2020-1001", "CVE-2020-1002"];

#[test]
fn an_unchecked_range_is_a_doubt_only_where_it_meets_a_kev_range() {
    let name = "org.example:a";
    let record = advisory("GHSA-1", KEV[0], "Maven", name, &[("2.3", "2.5")]);
    let sandbox = Sandbox::with_advisories(&[record], KEV);
    let ranges = [("[1,2.3)", 0), ("[2.5,)", 0), ("[1,2.3]", 1), ("(2.3,2.4)", 1), ("[1,9)", 1)];
    for (range, count) in ranges {
        let pom = format!(
            "<project><groupId>g</groupId><artifactId>p</artifactId><version>1</version>
             <dependencies><dependency><groupId>org.example</groupId><artifactId>a</artifactId>
             <version>{range}</version></dependency></dependencies></project>"
        );
        let run = sandbox.write("pom.xml", pom).run(&["check", "--offline", "--format", "json"]);
        let report = run.exits(2).json();
        assert_eq!(
            report["unchecked"][0]["possible_kev"].as_array().unwrap().len(),
            count,
            "{range}"
        );
    }
}
