//! What each recognizer makes of a file. Verdicts are tested in `tests/ecosystems/copied`.

use crate::inventory::{self, FileTree, Selection};

/// What the first file gives, with the others beside it: `name version`, and `?` before a weak one.
fn seen(files: &[(&str, &str)]) -> String {
    let selection = Selection { paths: vec![files[0].0.into()], ..Selection::default() };
    let tree = FileTree::in_memory(files.iter().copied());
    let inventory = inventory::read(&tree, &selection, &crate::ecosystems::table(None).files);
    let mut lines = Vec::new();
    for graph in inventory.graphs.iter().filter(|graph| graph.format.is_copy) {
        let packages = graph.packages.iter();
        lines.extend(packages.map(|package| format!("{} {}", package.name, package.version)));
        let weak = graph.unchecked.iter().flat_map(|entry| &entry.package);
        lines.extend(weak.map(|name| format!("? {name}")));
    }
    lines.join(", ")
}

#[test]
fn a_banner_is_the_librarys_own_only_if_nothing_lies_between_name_and_version() {
    for (script, expected) in [
        ("/*! jQuery v1.12.4 | (c) someone */", "jquery 1.12.4"),
        ("/*!\n * jQuery JavaScript Library v3.4.1\n */", "jquery 3.4.1"),
        ("/*! jQuery v3.3.1 -ajax,-effects | (c) someone */", "jquery 3.3.1"),
        ("/*! jQuery v1.7 jquery.com | x */", "jquery 1.7.0"),
        ("/*! jQuery v@1.8.1 jquery.com | x */", "jquery 1.8.1"),
        ("/*! jQuery v3.0.0-rc1 | x */", "jquery 3.0.0-rc1"),
        ("/*! jQuery v4.0.0+slim | x */", "jquery 4.0.0"),
        ("(function(){\n/*\n * jQuery 1.1.3.1 - New Wave Javascript\n", "jquery 1.1.3"),
        ("/*! jQuery UI - v1.12.1 - 2016-09-14\n*/", "jquery-ui 1.12.1"),
        ("/*!\n  * Bootstrap v4.6.0 (https://a.example/)\n*/", "bootstrap 4.6.0"),
        ("/*! jQuery v1.12.4 | x | WordPress 2019-05-16 */", "? jquery"),
        ("/*! jQuery Migrate v1.4.1 | x */", ""),
        ("/*\n * jQuery Easing v1.4.1 - x\n */", ""),
        ("/* Slider, requires jQuery v1.7\n */", ""),
        ("/* Slider\n * Requires:\n * jQuery v1.7.1\n */", ""),
        ("/* jQuery v1.7 or later is needed */", ""),
        ("/* jQuery v1.9 - compatibility shim */", ""),
        ("/* jQuery 1.4.2\n */", ""),
    ] {
        assert_eq!(seen(&[("a.js", script)]), expected, "{script}");
    }
}

#[test]
fn a_scripts_name_decides_how_far_it_is_read_but_never_what_it_is() {
    let banner = "/*! jQuery v2.2.4 | x */";
    let late = format!("{}{banner}", "f();".repeat(2000));
    assert_eq!(seen(&[("vendor.4f2a.js", &late)]), "jquery 2.2.4");
    assert_eq!(seen(&[("slider.js", &late)]), "");
    assert_eq!(seen(&[("jquery-2.2.4-vsdoc.js", banner)]), "");
    assert_eq!(seen(&[("jquery-1.9.1.js", "/*! jQuery v3.7.1 | x */")]), "jquery 3.7.1");
    assert_eq!(seen(&[("jquery-1.9.1.min.js", "p=\"1.9.1\";b.fn={jquery:p}")]), "jquery 1.9.1");
    assert_eq!(seen(&[("jquery-1.9.1.min.js", "load()")]), "");
    let patch = ("misc/jquery-html-prefilter-3.5.0-backport.js", "f()");
    assert_eq!(seen(&[("misc/jquery.js", banner), patch]), "? jquery");
}

#[test]
fn an_address_counts_if_it_is_elsewhere_and_pins_a_minor_version() {
    for (address, expected) in [
        ("https://cdn.example/jquery-3.3.1.slim.min.js", "jquery 3.3.1"),
        ("//cdn.example/ajax/libs/jquery/1.11.1/jquery.min.js?x=1", "jquery 1.11.1"),
        ("http://cdn.example/ajax/jQuery/jquery-1.9.js", "jquery 1.9.0"),
        ("https://cdn.example/npm/jquery@3.4.1/dist/jquery.js", "jquery 3.4.1"),
        ("https://cdn.example/npm/jquery@@3.4.1/dist/jquery.js", "jquery 3.4.1"),
        ("https://cdn.example/jquery@3.4.1", "jquery 3.4.1"),
        ("https://cdn.example/vue@2.6.14/dist/vue.js", "vue 2.6.14"),
        ("https://cdn.example/ajax/libs/jquery/1/jquery.min.js", ""),
        ("https://cdn.example/npm/jquery@3/dist/jquery.js", ""),
        ("https://cdn.example/jquery-migrate-1.2.1.min.js", ""),
        ("https://cdn.example/ui/1.12.1/jquery-ui.min.js", ""),
        ("https://cdn.example/jquery/1.4.1/jquery.cookie.js", ""),
        ("https://cdn.example/jquery-{{version}}.js", ""),
        ("/static/jquery-1.12.4.min.js", ""),
    ] {
        let page = format!("<script src=\"{address}\"></script>");
        assert_eq!(seen(&[("a.html", &page)]), expected, "{address}");
    }
}

#[test]
fn a_tag_counts_in_any_template_but_not_in_a_comment_or_as_text() {
    let found = |name, page: &str| {
        let page = page.replace("TAG", "<script src=\"URL\"></script>");
        !seen(&[(name, &page.replace("URL", "https://cdn.example/jquery-1.9.1.js"))]).is_empty()
    };
    for (name, page) in [
        ("a.htm", "<SCRIPT\n  type=text/javascript\n  SRC = URL></SCRIPT>"),
        ("a.html", "<!-- x -->{# x #}<script>if (a<b) f('<!--')</script>TAG<!-- y -->"),
        ("a.html", "<!--[if gte IE 9]><!-->TAG<!--<![endif]-->"),
        ("a.xhtml", "<script src='a.js'/><script th:src=\"@{URL}\"></script>"),
        ("a.php", "<?php echo \"<script nonce='<?= $n ?>' src=\\\"URL\\\"></script>\";"),
        ("a.pug", "//- old\nhead\n  script(defer, src='URL')"),
        ("a.haml", "%script{:src => \"URL\"}"),
    ] {
        assert!(found(name, page), "{page}");
    }
    for (name, page) in [
        ("a.html", "<!--[if lt IE 9]>TAG<![endif]-->"),
        ("a.html", "{% comment %}TAG{% endcomment %}{# TAG #}<textarea>TAG</textarea>"),
        ("a.html", "<pre>&lt;script src=\"URL\"&gt;</pre><script data-src=\"URL\"></script>"),
        ("a.cshtml", "@* TAG *@"),
        ("a.jsp", "<%-- TAG --%>"),
        ("a.php", "<?php\n// echo 'TAG';\n?>{{-- TAG --}}"),
        ("a.pug", "//\n  script(src='URL')"),
        ("a.md", "TAG"),
    ] {
        assert!(!found(name, page), "{page}");
    }
}

/// A product's file, its text, and what it gives.
const PRODUCTS: &[(&str, &str, &str)] = &[
    ("p/src/Util/PHP/eval-stdin.php", "eval(read('php://input'));", "phpunit/phpunit 4.8.19"),
    ("p/src/Util/PHP/eval-stdin.php", "eval(read('php://stdin'));", ""),
    ("class-phpmailer.php", "class PHPMailer { $Version = '5.2.14';", "phpmailer/phpmailer 5.2.14"),
    ("class.smtp.php", "class SMTP { $Version = '5.2.14';", ""),
    ("Archive/Tar.php", "class Archive_Tar {}", "? pear/archive_tar"),
    (
        "Archive/Tar.php",
        "class Archive_Tar { 'Out-of-path file extraction' }",
        "? pear/archive_tar",
    ),
    ("Archive/Tar.php", "class Archive_Tar { 'Out-of-path file extraction' $link_depth }", ""),
    ("sys.vars.php", "define('CURRENT_VERSION', 'r754');", "projectsend 754"),
    (
        "cpanfile.snapshot",
        "  Spreadsheet-ParseExcel-Simple-1.04\n  Spreadsheet-ParseExcel-0.65\n",
        "Spreadsheet-ParseExcel 0.65",
    ),
    (
        "Package.resolved",
        r#"{"object": {"pins": [{"repositoryURL": "git@a.example:apple/swift-nio-http2.git", "state": {"version": "1.27.0"}}]}}"#,
        "swift-nio-http2 1.27.0",
    ),
    (
        "Package.resolved",
        r#"{"pins": [{"location": "https://a.example/apple/swift-nio-http2", "state": {"branch": "main"}}]}"#,
        "? swift-nio-http2",
    ),
    (
        "db.php",
        "<?php\n/** Adminer - Compact database management\n* @version 4.7.8\n*/",
        "vrana/adminer 4.7.8",
    ),
    ("db.php", "<?php\n/** For Adminer - Compact database management\n* @version 1.0\n*/", ""),
    ("wp-includes/version.php", "* $wp_version\n$wp_version = '6.9';", "wordpress 6.9"),
    ("wp-includes/version.php", "$cp_version = '2.0'; $wp_version = '6.9';", ""),
    (
        "duplicator/duplicator.php",
        "Plugin Name: D\nPHP Version: 5\n Version: 1.3",
        "duplicator 1.3",
    ),
    ("duplicator-pro/duplicator.php", "Plugin Name: D\nVersion: 1.3.26", ""),
    ("core/lib/Drupal.php", "const VERSION = '8.5.0';", "drupal/core 8.5.0"),
    ("includes/bootstrap.inc", "define('VERSION', '7.57');", "drupal/core 7.57"),
    ("includes/bootstrap.inc", "define('BACKDROP_VERSION', '1.2.0');", ""),
    ("administrator/manifests/files/joomla.xml", "<version>4.2.7</version>", "joomla 4.2.7"),
    ("com_jce/jce.xml", "<extension type=\"component\"><version>2.9.1</version>", "com_jce 2.9.1"),
    (
        "app/code/M/C/composer.json",
        r#"{"name": "mirasvit/module-cache-warmer", "version": "1.11.11"}"#,
        "mirasvit/module-cache-warmer 1.11.11",
    ),
    (
        "composer.json",
        r#"{"version": "1.0.0", "require": {"mirasvit/module-cache-warmer": "*"}}"#,
        "",
    ),
    ("base.php", "define('THINK_VERSION', '5.0.22');", "topthink/framework 5.0.22"),
    ("library/think/App.php", "const VERSION = '5.1.30 LTS';", "topthink/framework 5.1.30"),
    ("program/include/iniset.php", "('RCMAIL_VERSION', '1.4.3')", "roundcube/roundcubemail 1.4.3"),
    ("program/include/iniset.php", "('RCMAIL_VERSION', '1.6-git')", "? roundcube/roundcubemail"),
    ("fuel/config/fuel_constants.php", "define('FUEL_VERSION', '1.4.7');", "fuel-cms 1.4.7"),
    ("include/cacti_version", "1.2.22\n", "cacti 1.2.22"),
    ("includes/app.php", "define('CURRENT_VERSION', 'r1605');", "projectsend 1605"),
    ("includes/app.php", "define('CURRENT_VERSION', '1.2');", ""),
    ("lib/Image/ExifTool.pm", "use vars qw($VERSION);\n$VERSION = '12.23';", "exiftool 12.23"),
    ("Spreadsheet/ParseExcel.pm", "our $VERSION = '0.65';", "Spreadsheet-ParseExcel 0.65"),
    (
        "src/dec/vp8i_dec.h",
        "#define DEC_MAJ_VERSION 1\n#define DEC_MIN_VERSION 3\n#define DEC_REV_VERSION 1",
        "libwebp 1.3.1",
    ),
    (
        "version.sh",
        "PACKAGE_NAME='ImageMagick'\nPACKAGE_VERSION='6.9.3'\nPACKAGE_RELEASE=\"9\"",
        "imagemagick 6.9.3.9",
    ),
    ("version.hpp", "#define RARVER_MAJOR  6\n#define RARVER_MINOR 11", "unrar 6.11"),
    (
        "web.config",
        "type=\"A, Telerik.Web.UI, Version=2017.2.711.40\"",
        "Telerik.Web.UI 2017.2.711",
    ),
    ("web.config", "type=\"A, Telerik.Web.UI.Skins, Version=2017.2.711.40\"", ""),
];

#[test]
fn a_product_is_known_by_its_own_file_and_not_by_a_look_alike() {
    for &(path, text, expected) in PRODUCTS {
        assert_eq!(seen(&[(path, text)]), expected, "{path}: {text}");
    }
}

#[test]
fn some_products_count_only_with_the_rest_of_their_files() {
    let freetype = "#define FREETYPE_MAJOR 2\n#define FREETYPE_MINOR 10\n#define FREETYPE_PATCH 3";
    let openssl = "#define OPENSSL_VERSION_TEXT \"OpenSSL 1.0.1f-fips 6 Jan 2014\"";
    let test_page = "vendor/htmlawed/htmlawed/htmLawedTest.php";
    for (file, others, expected) in [
        (("inc/define.php", "('GLPI_VERSION', '10.0.2')"), &[test_page][..], "glpi 10.0.2"),
        (
            ("libraries/Config.class.php", "set('PMA_VERSION', '3.1.3')"),
            &["setup/index.php"],
            "phpmyadmin/phpmyadmin 3.1.3",
        ),
        (("VERSION", "18.12.12\n"), &["framework/a", "applications/a"], "ofbiz 18.12.12"),
        (("CHANGELOG", "2023-01-31 v1.13.0 \"Duck\""), &["vp8/a", "vpx/a"], "libvpx 1.13.0"),
        (("include/freetype/freetype.h", freetype), &["src/base/ftobjs.c"], "freetype 2.10.3"),
        (("include/freetype.h", freetype), &["src/base/ftobjs.c"], "freetype 2.10.3"),
        (("crypto/opensslv.h", openssl), &["ssl/t1_lib.c"], "openssl 1.0.1f"),
        (
            ("package.json", r#"{"name": "goahead", "version": "3.6.4"}"#),
            &["src/goahead.h"],
            "goahead 3.6.4",
        ),
    ] {
        assert_eq!(seen(&[file]), "", "{file:?}");
        let all = [file].into_iter().chain(others.iter().map(|&path| (path, "")));
        assert_eq!(seen(&Vec::from_iter(all)), expected);
    }
    assert_eq!(seen(&[("VERSION", "1.0.0"), ("framework/a", ""), ("applications/a", "")]), "");
}

#[test]
fn a_neighbour_may_give_the_version() {
    let page = ("src/Util/PHP/eval-stdin.php", "php://input");
    let version = ("src/Runner/Version.php", "new Version('5.6.2', $folder)");
    assert_eq!(seen(&[page, version]), "phpunit/phpunit 5.6.2");
    let package = ("package.xml", "<name>Archive_Tar</name><release>1.4.10</release>");
    assert_eq!(
        seen(&[("Archive/Tar.php", "class Archive_Tar"), package]),
        "pear/archive_tar 1.4.10"
    );
}

#[test]
fn teleriks_dll_and_redirect_beat_a_reference() {
    let resource: String =
        "FileVersion\0\x002019.3.1023.45\0".chars().flat_map(|c| [c, '\0']).collect();
    assert_eq!(seen(&[("bin/Telerik.Web.UI.dll", &resource)]), "Telerik.Web.UI 2019.3.1023");
    let page =
        ("pages/a.aspx", "<%@ Register Assembly=\"Telerik.Web.UI, Version=2013.1.220.40\" %>");
    let redirect = "<assemblyIdentity name=\"Telerik.Web.UI\"/><bindingRedirect \
        oldVersion=\"2013.1.220.40\" newVersion=\"2020.1.114.45\"/></dependentAssembly>";
    assert_eq!(seen(&[page]), "Telerik.Web.UI 2013.1.220");
    assert_eq!(seen(&[page, ("Web.config", redirect)]), "");
    assert_eq!(seen(&[("Web.config", redirect)]), "Telerik.Web.UI 2020.1.114");
}
