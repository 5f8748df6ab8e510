//! Looks each host's name up once. A resolver opens dozens of connections at a time, and a name
//! server that drops one of so many queries holds the run up for five seconds.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::Arc;

use reqwest::dns::{Addrs, Name, Resolve, Resolving};

use crate::system::threads::Memo;

type Answer = Result<Vec<SocketAddr>, Arc<io::Error>>;

#[derive(Clone, Default)]
pub(super) struct HostNames(Arc<Memo<String, Answer>>);

impl HostNames {
    /// Callers that ask at the same time share one `look_up`. A failure is not kept for later ones.
    fn addresses(
        &self,
        host: &str,
        look_up: impl FnOnce() -> io::Result<Vec<SocketAddr>>,
    ) -> Answer {
        let host = host.to_owned();
        let ask = || look_up().map_err(Arc::new).inspect_err(|_| self.0.forget(&host));
        self.0.get(host.clone(), ask)
    }
}

impl Resolve for HostNames {
    fn resolve(&self, name: Name) -> Resolving {
        let (names, host) = (self.clone(), name.as_str().to_owned());
        let ask_system = move || {
            // The client puts in the address's own port.
            names.addresses(&host, || Ok((host.as_str(), 0).to_socket_addrs()?.collect()))
        };
        Box::pin(async {
            let addresses = tokio::task::spawn_blocking(ask_system).await??;
            Ok(Box::new(addresses.into_iter()) as Addrs)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_is_kept_and_a_failure_is_not() {
        let names = HostNames::default();
        let at = |last| vec![SocketAddr::from(([127, 0, 0, last], 0))];
        assert!(names.addresses("a.test", || Err(io::Error::other("no answer"))).is_err());
        assert_eq!(names.addresses("a.test", || Ok(at(1))).unwrap(), at(1));
        assert_eq!(names.addresses("a.test", || Ok(at(2))).unwrap(), at(1));
        assert_eq!(names.addresses("b.test", || Ok(at(3))).unwrap(), at(3));
    }
}
