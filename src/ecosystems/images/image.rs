//! From `registry/name:tag@digest` to a reference.

use std::ops::Range;

use super::name::ImageName;
use super::variables::{Expanded, UNKNOWN, Variables};
use crate::inventory::{Reference, ReferencedVersion, WrittenText};
use crate::model::{Ecosystem, Scope, Version};
use crate::syntax::Item;
use crate::syntax::SourceFile;
use crate::syntax::text::Span;

/// What a file runs an image for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Usage {
    /// A Dockerfile or a Kubernetes manifest.
    Deployment,
    Compose,
    Ci,
}

/// A place where a file names an image.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub(super) source: &'a SourceFile,
    pub(super) span: Span,
    pub(super) usage: Usage,
}

/// The references of a YAML value that is an image.
pub(super) fn read_value<'a>(
    source: &'a SourceFile,
    value: Item<'a>,
    variables: &Variables<'a>,
    usage: Usage,
) -> Vec<Reference> {
    let Some(text) = value.text_as_written() else { return Vec::new() };
    let image = variables.expand(source, text.trim().trim_start_matches("docker://"));
    Site { source, span: value.span(), usage }.references(&image)
}

/// The parts of an image's text.
struct Parts<'a> {
    name: ImageName,
    /// Empty if there is none.
    tag: &'a str,
    tag_start: usize,
    has_digest: bool,
}

impl<'a> Parts<'a> {
    fn of(image: &'a str) -> Option<Self> {
        let tagged = image.split('@').next()?;
        let (name, tag) = match tagged.rsplit_once(':') {
            Some((name, tag)) if !tag.contains('/') => (name, tag),
            _ => (tagged, ""),
        };
        let (tag_start, has_digest) = (tagged.len() - tag.len(), tagged.len() < image.len());
        Some(Self { name: ImageName::parse(name)?, tag, tag_start, has_digest })
    }

    /// The tag as far as it is known, and its version. The error says what hides that.
    fn version(&self) -> Result<(&'a str, Version), String> {
        let tag = match self.tag.split_once(UNKNOWN) {
            None => self.tag,
            // Only the variant is unknown.
            Some((known, _)) if known.contains('-') || is_whole_release(known) => {
                known.trim_end_matches('-')
            }
            Some(_) => return Err("its tag comes from a variable or a template".to_owned()),
        };
        match Version::parse(Ecosystem::Image, tag) {
            Ok(version) if self.name.may_be_own_build && version.release()[0] <= 1 => {
                Err(format!("in a private registry, `{tag}` may number your own builds"))
            }
            Ok(version) => Ok((tag, version)),
            Err(_) if tag.is_empty() && self.has_digest => Err("it has only a digest".to_owned()),
            Err(_) if tag.is_empty() => Err("it has no tag".to_owned()),
            Err(_) => Err(format!("the tag `{tag}` names no version")),
        }
    }
}

impl Site<'_> {
    /// The image as a package, or as what hides the version of a product with a KEV entry, or both.
    pub(super) fn references(&self, image: &Expanded) -> Vec<Reference> {
        let Some(parts) = Parts::of(&image.text) else { return Vec::new() };
        let (tag, version) = match parts.version() {
            Ok(known) => known,
            Err(cause) => return Vec::from_iter(self.hidden(image, &cause)),
        };
        let release = release_in(tag, &version);
        let origin = |bytes: &Range<usize>| {
            image.origin(parts.tag_start + bytes.start..parts.tag_start + bytes.end)
        };
        let written = match origin(&release) {
            _ if parts.has_digest => Err("change its digest too"),
            _ if has_build_number(&tag[release.end..]) => Err("look up the tag's build number"),
            found => found
                .and_then(|(source, text)| WrittenText::of(source, text))
                .ok_or("the version is not written in one piece"),
        };
        let in_own_file = origin(&(0..tag.len())).or(origin(&release));
        let in_own_file = in_own_file.filter(|(source, _)| source.path == self.source.path);
        let span = in_own_file.map_or(self.span, |(source, text)| source.span_of(text));
        let floats = tag[release.clone()].split('.').count() < 3 && !tag.starts_with("RELEASE");
        let cause = format!("its digest may pin any release of the line `{tag}`");
        let pinned = self.hidden(image, &cause).filter(|_| floats && parts.has_digest);
        let version = ReferencedVersion { text: tag.to_owned(), release, written };
        let reference = Self { span, ..*self }.reference(&parts.name, Ok(version));
        [reference].into_iter().chain(pinned).collect()
    }

    /// Only a product with a KEV entry is worth naming.
    pub(super) fn hidden(&self, image: &Expanded, cause: &str) -> Option<Reference> {
        let name = Parts::of(&image.text)?.name;
        name.has_kev().then(|| self.reference(&name, Err(cause.to_owned())))
    }

    fn reference(&self, name: &ImageName, version: Result<ReferencedVersion, String>) -> Reference {
        Reference {
            ecosystem: Ecosystem::Image,
            name: name.product.clone(),
            is_deployed_product: self.usage != Usage::Ci && version.is_ok() && name.has_kev(),
            version,
            span: self.span,
            scope: if self.usage == Usage::Deployment { Scope::Prod } else { Scope::Dev },
        }
    }
}

fn is_whole_release(text: &str) -> bool {
    text.split('.').count() >= 3 && !text.ends_with('.')
}

/// The bytes of a tag that are its release: `9.0.30` in `9.0.30-jdk8`.
fn release_in(tag: &str, version: &Version) -> Range<usize> {
    if tag.starts_with("RELEASE.") {
        // MinIO's tags end in a time.
        return 0..tag.find('Z').map_or(tag.len(), |zone| zone + 1);
    }
    let start = tag.find(|next: char| next.is_ascii_digit()).unwrap_or(0);
    let end_after = |from: usize| tag[from..].find(['-', '_']).map_or(tag.len(), |at| from + at);
    let end = end_after(start);
    let is_numeric = !tag[start..end].contains(|next: char| next.is_ascii_alphabetic());
    // The next part is what makes it a pre-release, as in `8.0.0-rc1-alpine`.
    let takes_next_part = version.is_prerelease() && is_numeric && end < tag.len();
    start..if takes_next_part { end_after(end + 1) } else { end }
}

/// Whether a variant counts builds, as `-r12` and `-ga3` do. Another release has other numbers.
fn has_build_number(variant: &str) -> bool {
    variant.split('-').any(|part| {
        let number = ["r", "ga", ""].iter().find_map(|prefix| part.strip_prefix(prefix));
        number.is_some_and(|number| number.parse::<u64>().is_ok())
    })
}
