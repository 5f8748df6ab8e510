//! Turns what was added into the finished [`Graph`].

use super::{GraphBuilder, MAX_ENTRIES, MissingEntry, PendingEdge, Target};
use crate::model::{Coverage, Edge, Graph, Node, Scope, UncheckedReason};

impl GraphBuilder {
    /// `coverage` is what the file vouches for. A lockfile that lacks an entry which another needs
    /// vouches for less.
    pub(crate) fn finish(mut self, coverage: Coverage) -> Graph {
        if self.is_over_limit() {
            let reason = UncheckedReason::TooManyEntries { limit: MAX_ENTRIES };
            let mut empty = Self::new(&self.graph.file, self.graph.format, self.ecosystem);
            empty.project(None, self.graph.projects.first().and_then(|root| root.manifest.clone()));
            empty.unchecked_text(None, reason.clone());
            return empty.finish(Coverage::Unread(reason));
        }
        self.graph.coverage = match coverage {
            Coverage::Complete if !self.missing.is_empty() => {
                Coverage::Direct(UncheckedReason::UnresolvedTree {
                    remedy: "lock the project again",
                })
            }
            stated => stated,
        };
        self.list_missing();
        if self.graph.projects.is_empty() {
            self.project(None, None);
        }
        // A package has the scope that counts most among its copies'.
        self.graph.packages.iter_mut().for_each(|package| package.scope = Scope::Dev);
        for (node, scope) in self.nodes.iter().zip(self.scopes()) {
            match node.target {
                Target::Node(Node::Package(index)) => {
                    let package = &mut self.graph.packages[index];
                    package.scope = package.scope.min(scope);
                }
                Target::Unchecked(index) => self.graph.unchecked[index].scope = scope,
                Target::Node(Node::Project(_)) => {}
            }
        }
        let mut graph = self.graph;
        graph.edges.reserve(self.edges.len());
        for PendingEdge { from, to, kind, specifier } in self.edges {
            if let (Target::Node(from), Target::Node(Node::Package(to))) =
                (self.nodes[from].target, self.nodes[to].target)
            {
                graph.packages[to].direct |= matches!(from, Node::Project(_));
                if from != Node::Package(to) {
                    graph.edges.push(Edge { from, to, kind, specifier });
                }
            }
        }
        // They come nearly in order of dependant, so this is quicker than one sort by all fields.
        graph.edges.sort_by_key(|edge| edge.from);
        graph.edges.chunk_by_mut(|a, b| a.from == b.from).for_each(<[Edge]>::sort);
        graph.edges.dedup();
        // The allocator would keep the spare room of a vector that is only shrunk.
        graph.packages = graph.packages.drain(..).collect();
        graph
    }

    /// Lists each missing entry once, as unchecked.
    fn list_missing(&mut self) {
        let mut missing = std::mem::take(&mut self.missing);
        missing.sort_by(|a, b| (&a.name, &a.range).cmp(&(&b.name, &b.range)));
        missing.dedup_by(|a, b| (&a.name, &a.range) == (&b.name, &b.range));
        for MissingEntry { name, range, line } in missing {
            self.unchecked(&name, range.as_deref(), line, None, UncheckedReason::MissingEntry);
        }
    }
}
