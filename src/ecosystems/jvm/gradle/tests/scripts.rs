//! The two languages.

use super::{build, groovy, kotlin, summary};

#[test]
fn groovy_has_many_ways_to_write_one_dependency() {
    for script in [
        "dependencies { implementation 'g:a:1' }",
        "dependencies {\n implementation(\n'g:a:1'\n)\n}",
        "dependencies { implementation group: 'g',\n name: 'a', version: '1' }",
        "dependencies { implementation([group: 'g', name: 'a', version: 1]) }",
        "dependencies { implementation('g:a') { version { strictly '1' } } }",
        "dependencies { implementation 'g:a:1!!', { exclude module: 'b' } }",
        "dependencies { add 'implementation', 'g:a:1:tests@jar' }",
        "project.dependencies.add('implementation', 'g:a:1')",
        "dependencies.implementation 'g:a:1'",
        "def c = 'implementation'; dependencies { \"$c\" 'g:a:1' }",
        "def v = '1'; dependencies { implementation 'g:a:' + v }",
        "ext { v = '1' }\ndependencies { implementation \"g:a:$project.v\" }",
        "buildscript { ext.v = [a: '1'] }\ndependencies { implementation \"g:a:${v['a']}\" }",
        "ext.set('v', '1')\ndependencies { implementation \"g:a:${property('v')}\" }",
        "String v = findProperty('v') ?: '1'\ndependencies { implementation \"g:a:$v\" }",
        "if (!hasProperty('v')) ext.v = '1'\ndependencies { implementation \"g:a:$v\" }",
        "def d = [:]\next.d = d\nd.a = 'g:a:1'\ndependencies { implementation project.d.a }",
        "dependencies { ['a'].each { implementation \"g:$it:1\" } }",
        "[a: '1'].each { name, v -> dependencies { implementation \"g:$name:$v\" } }",
        "for (name in ['a']) { dependencies { implementation \"g:$name:1\" } }",
        "dependencies { implementation lib('a') }\nstatic String lib(name, v = '1') { return \"g:$name:$v\" }",
        "ext.lib = { \"g:$it:1\" }\ndependencies { implementation lib('a') }",
        "switch ('b') {\ncase 'a': case 'b':\n ext.v = '1'; break\ndefault: ext.v = '2' }\ndependencies { implementation \"g:a:$v\" }",
        "def c = { implementation 'g:a:1' }\ndependencies { c.delegate = delegate; c() }",
        "def u = '2', v = '1'\ndependencies { implementation \"g:a:$v\" }",
        "android { dependencies { implementation 'g:a:1' } }",
        "afterEvaluate { dependencies { implementation \"g:a:$v\" } }\next.v = '1'",
        "/* implementation 'g:b:1' */ def r = ~/[{'\"]/\ndependencies { implementation '''g:a:1''' // }\n}",
    ] {
        assert_eq!(groovy(script), ["implementation g:a:1"], "{script}");
    }
}

#[test]
fn kotlin_has_many_ways_to_write_one_dependency() {
    for script in [
        r#"dependencies { implementation("g:a:1") }"#,
        r#"dependencies { "implementation"("g", "a", "1") }"#,
        r#"dependencies { implementation(group = "g", name = "a", version = "1") }"#,
        r#"dependencies { implementation("g:a:1").exclude(module = "b") }"#,
        r#"val implementation by configurations; dependencies { implementation("g:a:1") }"#,
        r#"val v by extra("1"); dependencies { implementation("g:a:${extra["v"]}") }"#,
        r#"extra["v"] = "1"; val v: String by project; dependencies { implementation("g:a:$v") }"#,
        r#"object V { const val a = "1" }; dependencies { implementation("g:a:${V.a}") }"#,
        r#"val v = mapOf("a" to "1"); dependencies { implementation("g:a:${v["a"]!!}") }"#,
        r#"listOf("a").forEach { dependencies { implementation("g:$it:1") } }"#,
        r#"mapOf("a" to "1").forEach { (n, v) -> dependencies.add("implementation", "g:$n:$v") }"#,
        r#"fun lib(n: String, v: String = "1") = "g:$n:$v"; dependencies { implementation(lib(n = "a")) }"#,
        r#"fun DependencyHandler.a() { implementation("g:a:1") }; dependencies { a() }"#,
        r#"val v = providers.gradleProperty("v").getOrElse("1"); dependencies { implementation("g:a:$v") }"#,
        "val v = when (\"x\") {\n \"y\" -> \"2\"\n in listOf(\"x\") -> \"1\"\n else -> \"3\"\n}\ndependencies { implementation(\"g:a:$v\") }",
        r#"enum class L(val n: String) { A(n = "a"), B("b") }; dependencies { implementation("g:${L.A.n}:1") }"#,
        r#"class L(val n: String) { val id = "g:$n:1" }; dependencies { implementation(L("a").id) }"#,
        r#"java { listOf("a").forEach { dependencies { implementation("g:$it:1") } } }"#,
        r#"java { sourceSets.create("main"); sourceSets.forEach { it.dependencies { implementation("g:a:1") } } }"#,
        r#"dependencies { listOf("g:a:1").forEach(::implementation) }"#,
        "dependencies { implementation(\"g:a:\"\n + \"1\") }",
        r#"val implementation by configurations; dependencies { implementation.name("g:a:1") }"#,
        r#"/* /* */ */ kotlin { sourceSets { val commonMain by getting { dependencies { implementation("g:a:1") } } } }"#,
    ] {
        assert_eq!(kotlin(script), ["implementation g:a:1"], "{script}");
    }
}

#[test]
fn tasks_and_the_blocks_of_plugins_make_neither_dependencies_nor_gaps() {
    let script = r#"
        plugins { id 'java'; id 'com.github.johnrengelman.shadow' version '8.1.1' }
        def sha = 'git rev-parse HEAD'.execute().text.trim()
        def depth(node) { if (node.isLeaf()) return 0; depth(node.left) + depth(node.right) }
        version = "${depth(pick())}-$sha"
        shadowJar { dependencies { exclude(dependency('g:b:1')) } }
        task copy(type: Copy) { from configurations.runtimeClasspath.collect { it.isDirectory() ? it : zipTree(it) } }
        tasks.withType(JavaCompile).configureEach { options.compilerArgs << '-Werror' }
        test { doLast { for (int i = 0; i < 3; i++) { println i % 2 } } }
        publishing { repositories { maven { url System.getenv('URL') } } }
        if (System.getenv('CI')) { tasks.named('test') { maxParallelForks = 2 } }
        dependencies { implementation 'g:a:1', files('lib/x.jar'), sourceSets.main.output }
    "#;
    let build = build(&[("build.gradle", script)]);
    assert_eq!(summary(&build, ":"), ["implementation g:a:1"]);
    assert_eq!(build.projects.raw[0].repositories, []);
}

#[test]
fn a_dependency_under_a_condition_that_is_not_known_counts() {
    let script = "dependencies {
        if (System.getenv('CI')) { api 'g:a:1' } else { api 'g:b:1' }
        if (project.hasProperty('prod')) api 'g:c:1' else api 'g:d:1'
        if (name == 'other') api 'g:e:1'
        3.times { api 'g:f:1' }
    }";
    assert_eq!(
        groovy(script),
        ["api g:a:1?", "api g:b:1?", "api g:c:1?", "api g:d:1", "api g:f:1?"]
    );
}
