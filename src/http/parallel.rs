//! Many requests at once.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// Runs `work` on each item, on up to `threads` threads, and returns the results in order. It is
/// for work that waits, which would starve a pool that is sized by the number of cores.
pub(crate) fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let share = || -> Vec<(usize, R)> {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        indices.map_while(|at| Some((at, work(items.get(at)?)))).collect()
    };
    let mut results = std::thread::scope(|scope| {
        let helpers: Vec<_> = (1..threads.min(items.len())).map(|_| scope.spawn(share)).collect();
        let mut results = share();
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_unstable_by_key(|(at, _)| *at);
    results.into_iter().map(|(_, result)| result).collect()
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
