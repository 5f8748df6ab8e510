//! Work on several threads, and values that they share.

use std::collections::VecDeque;
use std::hash::Hash;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

use foldhash::HashMap;

/// Runs `work` on each item, on up to `threads` threads, and returns the results in order. It is
/// for work that waits, which would starve a pool that is sized by the number of cores.
pub(crate) fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let threads = if items.len() > 1 { threads.min(affordable_threads()) } else { 1 };
    let next = AtomicUsize::new(0);
    let worker = || -> Vec<(usize, R)> {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        indices.map_while(|index| Some((index, work(items.get(index)?)))).collect()
    };
    let mut results = std::thread::scope(|scope| {
        let helpers: Vec<_> = (1..threads.min(items.len())).map(|_| scope.spawn(worker)).collect();
        let mut results = worker();
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        results
    });
    results.sort_unstable_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Runs `visit` on each root, and on each item that a visit returns as soon as a thread is free.
pub(crate) fn explore<T: Send>(roots: Vec<T>, threads: usize, visit: impl Fn(T) -> Vec<T> + Sync) {
    let frontier = Mutex::new(Frontier { waiting: roots.into(), being_visited: 0 });
    let has_changed = Condvar::new();
    in_parallel(&vec![(); threads], threads, |()| {
        loop {
            let may_grow = |all: &mut Frontier<T>| all.waiting.is_empty() && all.being_visited > 0;
            let waited = has_changed.wait_while(lock(&frontier), may_grow);
            let mut all = waited.unwrap_or_else(PoisonError::into_inner);
            let Some(item) = all.waiting.pop_front() else { return };
            all.being_visited += 1;
            drop(all);
            // The other threads must not wait for ever on a visit that panics.
            let found = catch_unwind(AssertUnwindSafe(|| visit(item)));
            let mut all = lock(&frontier);
            all.being_visited -= 1;
            has_changed.notify_all();
            all.waiting.extend(found.unwrap_or_else(|panic| resume_unwind(panic)));
        }
    });
}

struct Frontier<T> {
    waiting: VecDeque<T>,
    being_visited: usize,
}

/// The allocators reserve address space for each thread, so under `ulimit -v` or `-d` many threads
/// would abort a run that needs little memory.
fn affordable_threads() -> usize {
    const BYTES_PER_THREAD: usize = 384 << 20;
    static COUNT: OnceLock<usize> = OnceLock::new();
    *COUNT.get_or_init(|| {
        let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
        let caps = limits.lines().filter_map(|line| {
            let values =
                line.strip_prefix("Max address space").or(line.strip_prefix("Max data size"))?;
            values.split_whitespace().next()?.parse::<usize>().ok()
        });
        caps.min().map_or(usize::MAX, |bytes| (bytes / BYTES_PER_THREAD).max(1))
    })
}

/// Like [`in_parallel`], but begins no more work once some has failed.
pub(crate) fn try_in_parallel<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> anyhow::Result<R> + Sync,
) -> anyhow::Result<Vec<R>> {
    let failed = AtomicBool::new(false);
    let results = in_parallel(items, threads, |item| {
        let attempt = || work(item).inspect_err(|_| failed.store(true, Ordering::Relaxed));
        (!failed.load(Ordering::Relaxed)).then(attempt)
    });
    results.into_iter().flatten().collect()
}

/// A cache that computes each value once, however many threads ask for it.
pub(crate) struct Memo<K, V>(Mutex<HashMap<K, Arc<OnceLock<V>>>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub(crate) fn get(&self, key: K, make: impl FnOnce() -> V) -> V {
        let cell = Arc::clone(lock(&self.0).entry(key).or_default());
        cell.get_or_init(make).clone()
    }

    pub(crate) fn has(&self, key: &K) -> bool {
        lock(&self.0).contains_key(key)
    }

    /// The next `get` computes the value again. Those that are waiting for it still share it.
    pub(crate) fn forget(&self, key: &K) {
        lock(&self.0).remove(key);
    }
}

/// Locks a mutex even if it is poisoned: the thread that panicked reports that itself.
pub(crate) fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exploring_visits_all_that_is_found() {
        let visited = Mutex::new(Vec::new());
        explore(vec![1], 4, |number: u32| {
            lock(&visited).push(number);
            if number < 32 { vec![2 * number, 2 * number + 1] } else { Vec::new() }
        });
        let mut visited = visited.into_inner().unwrap();
        visited.sort_unstable();
        assert_eq!(visited, Vec::from_iter(1..64));
    }
}
