//! The smallest project that holds one package, as its route would have it.

use std::io::{Cursor, Write};
use std::path::Path;

use serde_json::json;

use super::Row;
use crate::support::write;

/// A copied product's files. `{}` stands for its version, and `{0}` to `{3}` for the numbers in it.
const PRODUCTS: &[(&str, &[(&str, &str)])] = &[
    ("jquery", &[("static/jquery.min.js", "/*! jQuery v{} | licence */")]),
    (
        "phpmailer/phpmailer",
        &[("lib/class.phpmailer.php", "<?php class PHPMailer { public $Version = '{}'; }")],
    ),
    (
        "vrana/adminer",
        &[("db.php", "<?php\n/** Adminer - Compact database management\n* @version {}\n*/")],
    ),
    ("drupal/core", &[("core/lib/Drupal.php", "<?php class Drupal { const VERSION = '{}'; }")]),
    (
        "topthink/framework",
        &[("thinkphp/library/think/App.php", "<?php class App { const VERSION = '{}'; }")],
    ),
    (
        "roundcube/roundcubemail",
        &[("program/include/iniset.php", "<?php define('RCMAIL_VERSION', '{}');")],
    ),
    (
        "phpmyadmin/phpmyadmin",
        &[
            ("libraries/Config.class.php", "<?php $this->set('PMA_VERSION', '{}');"),
            ("setup/index.php", ""),
        ],
    ),
    (
        "mirasvit/module-cache-warmer",
        &[(
            "app/code/Mirasvit/CacheWarmer/composer.json",
            r#"{"name": "mirasvit/module-cache-warmer", "version": "{}"}"#,
        )],
    ),
    ("Telerik.Web.UI", &[("web.config", r#"<add assembly="Telerik.Web.UI, Version={}.45" />"#)]),
    ("wordpress", &[("wp-includes/version.php", "<?php\n$wp_version = '{}';")]),
    (
        "joomla",
        &[(
            "administrator/manifests/files/joomla.xml",
            "<extension><version>{}</version></extension>",
        )],
    ),
    (
        "glpi",
        &[
            ("inc/define.php", "<?php define('GLPI_VERSION', '{}');"),
            ("vendor/htmlawed/htmlawed/htmLawedTest.php", ""),
        ],
    ),
    (
        "fuel-cms",
        &[("fuel/modules/fuel/config/fuel_constants.php", "<?php define('FUEL_VERSION', '{}');")],
    ),
    ("cacti", &[("include/cacti_version", "{}\n")]),
    ("projectsend", &[("includes/app.php", "<?php define('CURRENT_VERSION', 'r{}');")]),
    ("ofbiz", &[("VERSION", "{}\n"), ("framework/a", ""), ("applications/a", "")]),
    ("exiftool", &[("lib/Image/ExifTool.pm", "$VERSION = '{}';")]),
    ("Spreadsheet-ParseExcel", &[("lib/Spreadsheet/ParseExcel.pm", "our $VERSION = '{}';")]),
    (
        "libwebp",
        &[(
            "src/dec/vp8i_dec.h",
            "#define DEC_MAJ_VERSION {0}\n#define DEC_MIN_VERSION {1}\n#define DEC_REV_VERSION {2}\n",
        )],
    ),
    ("libvpx", &[("CHANGELOG", "2023-01-31 v{} \"Name\"\n"), ("vp8/a", ""), ("vpx/a", "")]),
    (
        "freetype",
        &[
            (
                "include/freetype/freetype.h",
                "#define FREETYPE_MAJOR {0}\n#define FREETYPE_MINOR {1}\n#define FREETYPE_PATCH {2}\n",
            ),
            ("src/base/ftobjs.c", ""),
        ],
    ),
    (
        "openssl",
        &[
            ("crypto/opensslv.h", "#define OPENSSL_VERSION_TEXT \"OpenSSL {} 6 Jan 2014\"\n"),
            ("ssl/t1_lib.c", ""),
        ],
    ),
    (
        "imagemagick",
        &[(
            "version.sh",
            "PACKAGE_NAME='ImageMagick'\nPACKAGE_VERSION='{0}.{1}.{2}'\nPACKAGE_RELEASE=\"{3}\"\n",
        )],
    ),
    ("unrar", &[("version.hpp", "#define RARVER_MAJOR {0}\n#define RARVER_MINOR {1}\n")]),
    (
        "goahead",
        &[("package.json", r#"{"name": "goahead", "version": "{}"}"#), ("src/goahead.h", "")],
    ),
];

pub(super) fn project(folder: &Path, row: &Row, version: &str) {
    let name = row.name.as_str();
    match (row.route.as_str(), row.ecosystem.as_str()) {
        ("copied", "Maven") => write(&folder.join("lib/library.jar"), jar(name, version)),
        ("copied", _) => copy(folder, name, version, version == row.example_affected),
        (_, ecosystem) => {
            let (file, content) = dependency_file(ecosystem, name, version);
            write(&folder.join(file), content);
        }
    }
}

fn dependency_file(ecosystem: &str, name: &str, version: &str) -> (&'static str, String) {
    match ecosystem {
        "image" => ("Dockerfile", format!("FROM {name}:{version}\n")),
        "GitHub Actions" => (
            ".github/workflows/ci.yml",
            format!("jobs:\n  test:\n    steps:\n      - uses: {name}@{version}\n"),
        ),
        "npm" => {
            let packages =
                json!({ "": {}, format!("node_modules/{name}"): { "version": version } });
            ("package-lock.json", json!({ "lockfileVersion": 3, "packages": packages }).to_string())
        }
        "NuGet" => {
            let packages = json!({ "net8.0": { name: { "type": "Direct", "resolved": version } } });
            ("packages.lock.json", json!({ "version": 1, "dependencies": packages }).to_string())
        }
        "Packagist" => {
            let packages = json!([{ "name": name, "version": version }]);
            ("composer.lock", json!({ "packages": packages, "packages-dev": [] }).to_string())
        }
        "SwiftURL" => {
            let pin = json!({ "identity": "package", "kind": "remoteSourceControl", "location": format!("https://{name}.git"), "state": { "version": version } });
            ("Package.resolved", json!({ "version": 2, "pins": [pin] }).to_string())
        }
        "Maven" => ("gradle.lockfile", format!("{name}:{version}=runtimeClasspath\nempty=\n")),
        "PyPI" => ("requirements.txt", format!("{name}=={version}\n")),
        "Go" => {
            let version = version.trim_start_matches('v');
            let major = version.split('.').next().unwrap();
            let fits_path = matches!(major, "0" | "1") || name.ends_with(&format!("/v{major}"));
            let mark = if fits_path || version.contains('+') { "" } else { "+incompatible" };
            ("go.mod", format!("module app\n\ngo 1.25\n\nrequire {name} v{version}{mark}\n"))
        }
        "RubyGems" => (
            "Gemfile.lock",
            format!(
                "GEM\n  remote: https://gems.registry.invalid/\n  specs:\n    {name} ({version})\n\nPLATFORMS\n  ruby\n\nDEPENDENCIES\n  {name}\n"
            ),
        ),
        "crates.io" => (
            "Cargo.lock",
            format!(
                "version = 3\n\n[[package]]\nname = \"{name}\"\nversion = \"{version}\"\nsource = \"registry+https://crates.registry.invalid/\"\n"
            ),
        ),
        "CPAN" => (
            "cpanfile.snapshot",
            format!("# carton snapshot format: version 1.0\nDISTRIBUTIONS\n  {name}-{version}\n"),
        ),
        other => panic!("no project for {other}"),
    }
}

fn jar(name: &str, version: &str) -> Vec<u8> {
    let (group, artifact) = name.split_once(':').unwrap();
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let path = format!("META-INF/maven/{group}/{artifact}/pom.properties");
    archive.start_file(path, zip::write::SimpleFileOptions::default()).unwrap();
    write!(archive, "groupId={group}\nartifactId={artifact}\nversion={version}\n").unwrap();
    archive.finish().unwrap().into_inner()
}

fn copy(folder: &Path, name: &str, version: &str, is_affected: bool) {
    let fill = |template: &str| {
        let numbers = version.split('.').enumerate();
        numbers.fold(template.replace("{}", version), |text, (place, number)| {
            text.replace(&format!("{{{place}}}"), number)
        })
    };
    if let Some((_, files)) = PRODUCTS.iter().find(|(product, _)| *product == name) {
        return files.iter().for_each(|(path, template)| write(&folder.join(path), fill(template)));
    }
    let (path, template) = match name {
        // Its file has no version, and the content decides.
        "phpunit/phpunit" => {
            let stream = if is_affected { "input" } else { "stdin" };
            let script = format!("<?php eval('?>' . file_get_contents('php://{stream}'));");
            return write(&folder.join("phpunit/src/Util/PHP/eval-stdin.php"), script);
        }
        "pear/archive_tar" => {
            let code = match version {
                "1.4.10" => "<?php class Archive_Tar { function _maliciousFilename() {} }",
                "1.4.11" => "<?php class Archive_Tar { function _isMaliciousFilename() {} }",
                "1.4.12" => "<?php class Archive_Tar { $error = 'Out-of-path file extraction'; }",
                _ => "<?php class Archive_Tar { $link_depth = 0; }",
            };
            ("lib/Archive/Tar.php".to_owned(), code)
        }
        _ if name.starts_with("com_") => (
            format!("administrator/components/{name}/manifest.xml"),
            "<extension type=\"component\"><version>{}</version></extension>",
        ),
        _ => (
            format!("wp-content/plugins/{name}/{name}.php"),
            "<?php\n/*\nPlugin Name: P\nVersion: {}\n*/",
        ),
    };
    write(&folder.join(path), fill(template));
}
