//! The two HTML pages, as a reader meets them.

use serde_json::json;

use crate::browser::Browser;
use crate::fleet::{add, evaluate, flaw};
use crate::support::Sandbox;

const MARKUP: &str = "</td><script>document.title='ran'</script><img src=x.png> & \"more\"";

/// One repository in which `app` needs `widget`, which has a KEV flaw and 60 others.
fn project() -> Sandbox {
    let mut records: Vec<_> =
        (1001..=1061).map(|it| flaw(it, "widget", &[("0", "1.4.0")])).collect();
    let severity = |vector: &str| json!([{ "type": "CVSS_V3", "score": format!("CVSS:3.1/AV:N/AC:L/PR:N/UI:N/{vector}") }]);
    records[0]["summary"] = json!(MARKUP);
    records[1]["severity"] = severity("S:U/C:H/I:H/A:H");
    records[2]["severity"] = severity("S:C/C:H/I:H/A:H");
    let sandbox = Sandbox::with_advisories(&records, &["CVE-2020-1001"]);
    let packages = json!({
        "": { "dependencies": { "app": "1.0.0" } },
        "node_modules/app": { "version": "1.0.0", "dependencies": { "widget": "^1.0.0" } },
        "node_modules/widget": { "version": "1.0.0" },
    });
    sandbox.write(
        "repos/api/package-lock.json",
        json!({ "lockfileVersion": 3, "packages": packages }).to_string(),
    );
    sandbox
}

/// What holds for both pages. `cvss` is that column's place in the table of findings.
fn read_sort_filter_and_print(browser: &mut Browser, cvss: usize) {
    const FLAWS: &str = "#findings td:first-child";
    const FILTER: &str = "section:has(#findings) input";
    assert_eq!(browser.seen("#deadlines td")[..2], ["due 2025-02-13", "CVE-2020-1001KEV"]);
    assert!(browser.seen("#deadlines small").contains(&"555 days overdue".to_owned()));
    assert!(browser.seen("#paths td").contains(&"app 1.0.0 → widget 1.0.0".to_owned()));
    assert_eq!(browser.seen("#findings td small")[0], MARKUP);
    assert_eq!(browser.eval("[document.images.length, document.scripts.length]"), json!([0, 1]));

    assert_eq!(browser.seen(FLAWS).len(), 50);
    for _ in 0..2 {
        browser.click(&format!("#findings th:nth-child({cvss})"));
    }
    assert_eq!(browser.seen(&format!("#findings td:nth-child({cvss})"))[..3], ["10.0", "9.8", ""]);
    browser.fill(FILTER, "WIDGET cve-2020-1061");
    assert_eq!(browser.seen(FLAWS), ["CVE-2020-1061"]);
    browser.fill(FILTER, "cve");

    browser.call("Emulation.setEmulatedMedia", json!({ "media": "print" }));
    let a4 = json!({ "width": 688, "height": 1000, "deviceScaleFactor": 1, "mobile": false });
    browser.call("Emulation.setDeviceMetricsOverride", a4);
    browser.eval("dispatchEvent(new Event('beforeprint'))");
    assert_eq!((browser.seen(FLAWS).len(), browser.seen("input, .more").len()), (61, 0));
    assert_eq!(browser.seen("details:not([open])").len(), 0);
    assert_eq!(browser.eval("document.documentElement.scrollWidth <= innerWidth"), true);

    browser.call("Emulation.setEmulatedMedia", json!({ "media": "screen" }));
    browser.click("section:has(#findings) .more");
    assert_eq!(browser.seen(FLAWS).len(), 61);
    assert!(browser.incidents().is_empty(), "{:?}", browser.incidents());
}

#[test]
#[ignore = "needs Chromium"]
fn the_check_page_works_in_a_browser() {
    let sandbox = project();
    sandbox.run(&["check", "--html", "check.html"]).exits(1);
    let mut browser = Browser::open(&sandbox.path("check.html"));
    assert_eq!(
        browser.seen("h1"),
        [
            "FAIL 1 known exploited vulnerability in repos/api/package-lock.json (2 packages, all checked)"
        ]
    );
    assert_eq!(browser.seen("ol > li > b"), ["1. widget 1.0.0 → 1.4.0"]);
    assert!(browser.seen("pre")[0].contains("npm "));
    read_sort_filter_and_print(&mut browser, 4);
}

#[test]
#[ignore = "needs Chromium"]
fn the_evaluate_page_works_in_a_browser() {
    let sandbox = project();
    add(&sandbox, "<b>shop", &[("widget", "1.1.0")]);
    evaluate(&sandbox, &["repos"]).exits(0);
    let mut browser = Browser::open(&sandbox.path("out/index.html"));
    assert_eq!(browser.seen("h2")[0], "Strategies compared");
    assert_eq!(browser.seen("h1"), ["1 known exploited vulnerability in 2 of 2 repositories"]);
    browser.click("#plan summary");
    assert_eq!(
        browser.seen("#plan li"),
        [
            "<b>shop/package-lock.json: upgrade from 1.1.0",
            "api/package-lock.json: refresh from 1.0.0"
        ]
    );
    assert_eq!(
        (browser.seen("figure svg").len(), browser.seen("#strategies tbody tr").len()),
        (6, 6)
    );
    read_sort_filter_and_print(&mut browser, 3);
}

#[test]
fn the_check_page_says_why_it_could_not_judge_and_is_the_same_each_time() {
    let sandbox = project();
    sandbox.write("repos/api/package-lock.json", "{");
    let page = || sandbox.run(&["check", "--format", "html"]).exits(2).stdout;
    assert!(page().contains("<strong>INCOMPLETE</strong>"));
    assert!(page().contains("<h2>Could not judge</h2><ul><li>repos/api/package-lock.json"));
    assert_eq!(page(), page());
}
