//! Settings, several projects, catalogs and build logic.

use super::{build, project, summary};
use crate::model::Scope;

#[test]
fn a_root_configures_the_projects_that_its_settings_include() {
    let build = build(&[
        ("settings.gradle", "include 'web', ':libs:core'\nproject(':web').projectDir = file('apps/web')"),
        ("gradle.properties", "v = 1"),
        (
            "build.gradle",
            "allprojects { dependencies { api \"g:all:$v\" } }
             subprojects { apply from: \"$rootDir/gradle/common.gradle\" }
             configure(subprojects.findAll { it.name.startsWith('w') }) { dependencies { api 'g:w:1' } }
             project(':libs:core') { dependencies { api 'g:core:1' } }",
        ),
        ("gradle/common.gradle", "dependencies { testImplementation \"g:${project.name}-test:1\" }"),
        ("apps/web/gradle.properties", "v=2"),
        ("apps/web/build.gradle.kts", "dependencies { implementation(projects.libs.core) }"),
    ]);
    assert_eq!(summary(&build, ":"), ["api g:all:1"]);
    assert_eq!(
        summary(&build, ":web"),
        [
            "api g:all:2",
            "api g:w:1",
            "implementation :libs:core",
            "testImplementation g:web-test:1"
        ]
    );
    assert_eq!(
        summary(&build, ":libs:core"),
        ["api g:all:1", "api g:core:1", "testImplementation g:core-test:1"]
    );
}

#[test]
fn settings_that_compute_their_projects_take_every_folder_with_a_script() {
    let build = build(&[
        (
            "settings.gradle",
            "fileTree('.').matching { include '**/*.gradle' }.each { include it.parentFile.name }",
        ),
        ("build.gradle", "subprojects { dependencies { api 'g:a:1' } }"),
        ("web/build.gradle", ""),
    ]);
    assert_eq!(summary(&build, ":web"), ["api g:a:1"]);
}

#[test]
fn catalogs_give_libraries_bundles_versions_and_plugins() {
    let catalog = r#"
        [versions]
        boot = "3.1.0"
        rich = { strictly = "[1,2)", prefer = "1.5" }
        [libraries]
        a = "g:a:1"
        a-extra = { group = "g", name = "extra", version.ref = "rich" }
        bom = { module = "g:bom", version = "2" }
        [bundles]
        both = ["a", "a-extra"]
        [plugins]
        boot = { id = "org.springframework.boot", version.ref = "boot" }
    "#;
    let settings = r#"dependencyResolutionManagement { versionCatalogs { create("tools") {
        version("t", "4"); library("t", "g", "t").versionRef("t")
    } } }"#;
    let script = r#"
        plugins { alias(libs.plugins.boot); id("io.spring.dependency-management") }
        dependencies {
            api(libs.bundles.both); api(platform(libs.bom)); api(tools.t)
            api("g:b:${libs.versions.boot.get()}")
        }"#;
    let build = build(&[
        ("gradle/libs.versions.toml", catalog),
        ("settings.gradle.kts", settings),
        ("build.gradle.kts", script),
    ]);
    assert_eq!(
        summary(&build, ":"),
        ["api g:a:1", "api g:extra:[1,2)", "api g:bom:2 platform", "api g:t:4", "api g:b:3.1.0"]
    );
    assert_eq!(project(&build, ":").management.as_ref().unwrap().imports[0].version.text, "3.1.0");
}

#[test]
fn build_src_gives_constants_and_convention_plugins() {
    let build = build(&[
        (
            "buildSrc/build.gradle.kts",
            "plugins { `kotlin-dsl` }\ndependencies { implementation(\"org.jetbrains.kotlin:kotlin-gradle-plugin:2.0.0\") }",
        ),
        (
            "buildSrc/src/main/kotlin/Libs.kt",
            "package x\nobject Libs {\n object V { const val a = \"1\" }\n val a = \"g:a:${V.a}\"\n}",
        ),
        (
            "buildSrc/src/main/java/Old.java",
            "public final class Old { public static final String B =\n \"g:b:2\"; }",
        ),
        (
            "buildSrc/src/main/kotlin/shop.base.gradle.kts",
            "plugins { kotlin(\"jvm\") }\ndependencies { implementation(Old.B) }",
        ),
        (
            "build.gradle.kts",
            "import x.Libs.a\nplugins { id(\"shop.base\") }\ndependencies { implementation(a) }",
        ),
    ]);
    assert_eq!(
        summary(&build, ":"),
        [
            "api org.jetbrains.kotlin:kotlin-stdlib:2.0.0",
            "implementation g:b:2",
            "implementation g:a:1"
        ]
    );
    assert!(build.projects.raw[1].is_build_logic);
}

#[test]
fn an_included_build_gives_plugin_classes_and_stands_in_for_its_modules() {
    let plugin = r#"
        val Project.libs get() = extensions.getByType<VersionCatalogsExtension>().named("libs")
        class Base : Plugin<Project> {
            override fun apply(target: Project) = with(target) {
                pluginManager.withPlugin("java") { dependencies { "api"(libs.findLibrary("a").get()) } }
                apply(plugin = "java")
            }
        }"#;
    let logic = r#"plugins { `kotlin-dsl` }
        gradlePlugin { plugins { register("base") { id = "shop.base"; implementationClass = "x.Base" } } }"#;
    let build = build(&[
        ("settings.gradle", "pluginManagement { includeBuild 'logic' }\nincludeBuild 'lib'"),
        ("gradle/libs.versions.toml", "[libraries]\na = 'g:a:1'"),
        ("logic/build.gradle.kts", logic),
        ("logic/src/main/kotlin/Base.kt", plugin),
        ("lib/build.gradle", "group = 'shop'"),
        ("build.gradle", "plugins { id 'shop.base' }\ndependencies { api 'shop:lib:1' }"),
    ]);
    assert_eq!(summary(&build, ":"), ["api g:a:1", "api :"]);
}

#[test]
fn every_declaration_ends_up_in_a_classpath_with_its_scope() {
    let scopes = |script: &str| {
        let build = build(&[("build.gradle", script)]);
        let classpaths = project(&build, ":")
            .classpaths()
            .filter(|(own, _)| !own.name.ends_with("ompileClasspath"));
        classpaths.map(|(own, classpath)| (own.name.clone(), classpath.scope)).collect::<Vec<_>>()
    };
    let expected = |list: &[(&str, Scope)]| {
        list.iter().map(|&(name, scope)| (name.to_owned(), scope)).collect::<Vec<_>>()
    };
    let boot = "plugins { id 'java'; id 'org.springframework.boot' version '3.1.0' }
        dependencies { runtimeOnly 'g:a:1'; developmentOnly 'g:b:1'; kapt 'g:c:1'; bundled 'g:d:1' }";
    assert_eq!(
        scopes(boot),
        expected(&[
            ("bundled", Scope::Unknown),
            ("kapt", Scope::Dev),
            ("productionRuntimeClasspath", Scope::Prod),
            ("runtimeClasspath", Scope::Dev),
            ("testRuntimeClasspath", Scope::Dev)
        ])
    );
    let android = "plugins { id 'com.android.application' }
        dependencies { abTestImplementation 'g:a:1'; androidTestImplementation 'g:b:1' }";
    assert_eq!(
        scopes(android),
        expected(&[
            ("abTestRuntimeClasspath", Scope::Prod),
            ("androidTestRuntimeClasspath", Scope::Dev)
        ])
    );
}

#[test]
fn a_subproject_may_have_the_name_of_the_root() {
    let build = build(&[
        ("settings.gradle", "rootProject.name = 'shop'\ninclude 'shop'"),
        ("shop/build.gradle", "dependencies { api 'g:a:1' }"),
    ]);
    assert_eq!(summary(&build, ":shop"), ["api g:a:1"]);
}

#[test]
fn a_plugin_of_the_settings_may_include_projects() {
    let build = build(&[
        ("settings.gradle", "plugins { id 'com.example.layout' version '1' }"),
        ("web/web.gradle", "dependencies { api 'g:a:1' }"),
    ]);
    assert_eq!(summary(&build, ":web"), ["api g:a:1"]);
}
