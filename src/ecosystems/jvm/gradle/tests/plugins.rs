//! The dependencies that well-known plugins add.

use super::{groovy, kotlin};

#[test]
fn ktor_imports_its_bom_from_release_2_2() {
    let applying =
        |version| groovy(&format!("plugins {{ id 'io.ktor.plugin' version '{version}' }}"));
    assert_eq!(applying("2.2.4"), ["implementation io.ktor:ktor-bom:2.2.4 platform"]);
    assert_eq!(applying("2.1.3"), [""; 0]);
}

#[test]
fn kotlin_adds_the_standard_library_of_its_release() {
    let applying =
        |version| kotlin(&format!("plugins {{ kotlin(\"jvm\") version \"{version}\" }}"));
    assert_eq!(applying("1.3.72"), [""; 0]);
    assert_eq!(applying("1.8.0"), ["api org.jetbrains.kotlin:kotlin-stdlib-jdk8:1.8.0"]);
    assert_eq!(applying("1.9.20"), ["api org.jetbrains.kotlin:kotlin-stdlib:1.9.20"]);
}
