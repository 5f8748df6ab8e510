//! `gradle.lockfile`.

use crate::support::listing::{fixture, listing};

#[test]
fn gradle_takes_scope_from_configurations_and_direct_from_the_script() {
    let sandbox = fixture("gradle");
    sandbox.write("build.gradle", "dependencies {\n  testImplementation 'junit:junit:4.+'\n}\n");
    assert_eq!(
        listing(&sandbox, &[]),
        [
            "junit:junit 4.13.2 dev direct",
            "org.apache.logging.log4j:log4j-core 2.14.1 prod",
            "org.ow2.asm:asm 9.7 unknown"
        ]
    );
}
