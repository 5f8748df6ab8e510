//! The file by which each product is known.

use super::version::{self, VersionIn};
use crate::ecosystems::copied::sighting::{LOCKED_PRODUCT, PRODUCT, Sighting};
use crate::inventory::FileTree;
use crate::model::Ecosystem::{self, Copied, Packagist};
use crate::model::Format;
use crate::syntax::SourceFile;

pub(super) struct Marker {
    ecosystem: Ecosystem,
    /// As OSV or the curated ranges spell it.
    package: &'static str,
    /// How the path of the file's folder ends. Empty for any.
    pub(super) folder: &'static str,
    /// The file's name, or `*` and how it ends.
    pub(super) file: &'static str,
    /// A text that the file must hold.
    pub(super) sign: &'static str,
    /// Files or folders, seen from the file's folder, of which one must be there.
    pub(super) beside: &'static [&'static str],
    version: VersionIn,
    pub(super) format: Format,
}

impl Marker {
    const fn new(ecosystem: Ecosystem, package: &'static str, version: VersionIn) -> Self {
        Self {
            ecosystem,
            package,
            folder: "",
            file: "",
            sign: "",
            beside: &[],
            version,
            format: PRODUCT,
        }
    }

    const fn at(self, folder: &'static str, file: &'static str) -> Self {
        Self { folder, file, ..self }
    }

    const fn holding(self, sign: &'static str) -> Self {
        Self { sign, ..self }
    }

    const fn beside(self, beside: &'static [&'static str]) -> Self {
        Self { beside, ..self }
    }

    /// The file is the lockfile of a package manager that is not read otherwise.
    const fn locked(self) -> Self {
        Self { format: LOCKED_PRODUCT, ..self }
    }

    pub(super) fn sighting(&self, source: &SourceFile, tree: &FileTree) -> Option<Sighting> {
        Some(self.version.read(source, tree)?.sighting(self.ecosystem, self.package))
    }
}

const fn php(package: &'static str, key: &'static str) -> Marker {
    Marker::new(Packagist, package, VersionIn::After(key))
}

const fn product(name: &'static str, key: &'static str) -> Marker {
    Marker::new(Copied, name, VersionIn::After(key))
}

const fn wordpress_plugin(folder: &'static str) -> Marker {
    Marker::new(Copied, folder, VersionIn::Code(version::plugin_header))
        .at(folder, "*.php")
        .holding("Plugin Name:")
}

const fn joomla_component(folder: &'static str) -> Marker {
    product(folder, "<version>").at(folder, "*.xml").holding("type=\"component\"")
}

const fn libwebp(header: &'static str) -> Marker {
    let macros = &["DEC_MAJ_VERSION", "DEC_MIN_VERSION", "DEC_REV_VERSION"];
    Marker::new(Copied, "libwebp", VersionIn::Parts(macros)).at("dec", header)
}

const fn phpmailer(file: &'static str) -> Marker {
    Marker::new(Packagist, "phpmailer/phpmailer", VersionIn::Code(version::phpmailer))
        .at("", file)
        .holding("class PHPMailer")
}

const fn projectsend(folder: &'static str, file: &'static str) -> Marker {
    Marker::new(Copied, "projectsend", VersionIn::Code(version::projectsend)).at(folder, file)
}

const fn freetype(folder: &'static str, sources: &'static [&'static str]) -> Marker {
    let macros = &["FREETYPE_MAJOR", "FREETYPE_MINOR", "FREETYPE_PATCH"];
    Marker::new(Copied, "freetype", VersionIn::Parts(macros))
        .at(folder, "freetype.h")
        .beside(sources)
}

pub(super) const MARKERS: &[Marker] = &[
    Marker::new(Packagist, "phpunit/phpunit", VersionIn::Code(version::phpunit))
        .at("Util/PHP", "eval-stdin.php")
        .holding("php://input"),
    phpmailer("class.phpmailer.php"),
    phpmailer("class-phpmailer.php"),
    Marker::new(Packagist, "pear/archive_tar", VersionIn::Code(version::archive_tar))
        .at("Archive", "Tar.php")
        .holding("class Archive_Tar"),
    Marker::new(Packagist, "vrana/adminer", VersionIn::Code(version::adminer))
        .at("", "*.php")
        .holding(version::ADMINER),
    Marker::new(Copied, "wordpress", VersionIn::Code(version::wordpress))
        .at("wp-includes", "version.php"),
    wordpress_plugin("wp-file-manager"),
    wordpress_plugin("duplicator"),
    wordpress_plugin("social-warfare"),
    php("drupal/core", "const VERSION").at("core/lib", "Drupal.php"),
    php("drupal/core", "define('VERSION'").at("includes", "bootstrap.inc"),
    product("joomla", "<version>").at("administrator/manifests/files", "joomla.xml"),
    joomla_component("com_jce"),
    joomla_component("com_sppagebuilder"),
    joomla_component("com_icagenda"),
    joomla_component("com_pagebuilderck"),
    joomla_component("com_baforms"),
    Marker::new(Packagist, version::CACHE_WARMER, VersionIn::Code(version::cache_warmer))
        .at("", "composer.json")
        .holding(version::CACHE_WARMER),
    php("topthink/framework", "define('THINK_VERSION'").at("", "base.php").holding("THINK_VERSION"),
    php("topthink/framework", "const VERSION").at("library/think", "App.php"),
    php("roundcube/roundcubemail", "'RCMAIL_VERSION'").at("program/include", "iniset.php"),
    product("glpi", "'GLPI_VERSION'")
        .at("inc", "define.php")
        .beside(&["../vendor/htmlawed/htmlawed/htmLawedTest.php"]),
    php("phpmyadmin/phpmyadmin", "'PMA_VERSION'")
        .at("libraries", "Config.class.php")
        .beside(&["../scripts/setup.php", "../setup/index.php"]),
    product("fuel-cms", "'FUEL_VERSION'").at("fuel/config", "fuel_constants.php"),
    product("cacti", "").at("include", "cacti_version"),
    projectsend("includes", "app.php"),
    projectsend("", "sys.vars.php"),
    Marker::new(Copied, "ofbiz", VersionIn::Code(version::ofbiz))
        .at("", "VERSION")
        .beside(&["framework"]),
    product("exiftool", "$VERSION").at("Image", "ExifTool.pm"),
    product("Spreadsheet-ParseExcel", "$VERSION").at("Spreadsheet", "ParseExcel.pm"),
    product("Spreadsheet-ParseExcel", " Spreadsheet-ParseExcel-")
        .at("", "cpanfile.snapshot")
        .locked(),
    Marker::new(Copied, "swift-nio-http2", VersionIn::Code(version::swift_nio_http2))
        .at("", "Package.resolved")
        .locked(),
    libwebp("vp8i_dec.h"),
    libwebp("vp8i.h"),
    Marker::new(Copied, "libvpx", VersionIn::Code(version::libvpx))
        .at("", "CHANGELOG")
        .beside(&["vp8"]),
    freetype("include/freetype", &["../../src/base/ftobjs.c", "../../src/truetype"]),
    freetype("include", &["../src/base/ftobjs.c", "../src/truetype"]),
    product("openssl", "\"OpenSSL ").at("", "opensslv.h").holding("OPENSSL_VERSION_TEXT").beside(
        &[
            "../ssl/t1_lib.c",
            "../../ssl/t1_lib.c",
            "../../lib/libssl.a",
            "../../lib/libssl.so",
            "../../lib/ssleay32.lib",
        ],
    ),
    Marker::new(Copied, "imagemagick", VersionIn::Parts(&["PACKAGE_VERSION", "PACKAGE_RELEASE"]))
        .at("", "version.sh")
        .holding("PACKAGE_NAME='ImageMagick'"),
    Marker::new(Copied, "unrar", VersionIn::Parts(&["RARVER_MAJOR", "RARVER_MINOR"]))
        .at("", "version.hpp"),
    product("goahead", "\"version\"")
        .at("", "package.json")
        .holding("\"goahead\"")
        .beside(&["src/goahead.h"]),
];
