//! Sets up reqwest: TLS roots and time-outs. It takes proxies from the environment by itself.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use reqwest::Certificate;

use super::host_names::HostNames;
use crate::system::text_file::{FileEncoding, read_bytes};

const USER_AGENT: &str = concat!("kevgraph/", env!("CARGO_PKG_VERSION"));
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(15);
/// These name extra roots for other programs, so a bad file in one is ignored.
const OTHER_PROGRAMS_CA_VARIABLES: [&str; 3] =
    ["SSL_CERT_FILE", "CI_SERVER_TLS_CA_FILE", "NODE_EXTRA_CA_CERTS"];

/// How long a server may stay silent.
pub(super) fn timeout() -> Duration {
    let seconds = std::env::var("KEVGRAPH_HTTP_TIMEOUT").ok().and_then(|text| text.parse().ok());
    let seconds = seconds.filter(|seconds| (0.001..=86_400.0).contains(seconds));
    seconds.map_or(DEFAULT_TIMEOUT, Duration::from_secs_f64)
}

pub(super) fn blocking_client(patience: u32) -> anyhow::Result<reqwest::blocking::Client> {
    let policy = reqwest::redirect::Policy::none;
    let builder = || {
        reqwest::blocking::ClientBuilder::new()
            .user_agent(USER_AGENT)
            .dns_resolver(Arc::new(HostNames::default()))
    };
    // The blocking client applies its time-out to each read, not to the whole body.
    let builder = || {
        builder().timeout(timeout() * patience).connect_timeout(timeout() / 3).redirect(policy())
    };
    let roots = prepare_tls()?;
    let client = builder().tls_certs_merge(roots.clone()).build();
    // A machine with no roots of its own can still reach a plain or a company mirror.
    Ok(client.or_else(|_| builder().tls_certs_only(roots).build())?)
}

/// Selects the cryptography and returns the roots to trust besides the system's.
fn prepare_tls() -> anyhow::Result<Vec<Certificate>> {
    #[expect(deprecated, reason = "it lacks post-quantum key exchange, but builds without CMake")]
    let provider = rustls::crypto::ring::default_provider();
    // This fails only when a provider has been installed already.
    let _ = provider.install_default();
    let mut roots = roots_named_by("KEVGRAPH_CA_FILE")?;
    roots.extend(OTHER_PROGRAMS_CA_VARIABLES.into_iter().flat_map(roots_named_by).flatten());
    Ok(roots)
}

fn roots_named_by(variable: &str) -> anyhow::Result<Vec<Certificate>> {
    let Some(path) = std::env::var_os(variable).filter(|path| !path.is_empty()) else {
        return Ok(Vec::new());
    };
    let decode = |bytes: Vec<u8>| FileEncoding::detect(&bytes)?.decode(bytes);
    let read = || -> anyhow::Result<_> {
        let pem = read_bytes(path.as_ref()).and_then(decode);
        let pem = pem.with_context(|| format!("cannot read {}", path.display()))?;
        let roots = Certificate::from_pem_bundle(pem.as_bytes())?;
        ensure!(!roots.is_empty(), "{} holds no PEM certificate", path.display());
        Ok(roots)
    };
    read().with_context(|| format!("cannot use {variable}"))
}
