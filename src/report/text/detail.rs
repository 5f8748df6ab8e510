//! How much a screen says. It gives up the least useful things first, until it fits.

/// The terminal columns and lines that the default screen may take.
pub(super) const WIDTH: usize = 100;
pub(super) const HEIGHT: usize = 40;

#[derive(Clone, Copy)]
pub(super) struct Detail {
    /// Nothing is left out, shortened or wrapped.
    pub(super) all: bool,
    /// The most rows of failing vulnerabilities, and of tasks.
    pub(super) failing: usize,
    pub(super) tasks: usize,
    /// The most reasons why the gate could not judge, and files named for each.
    pub(super) causes: usize,
    /// The most rows of any other list. With none, its heading and count remain.
    pub(super) asides: usize,
    /// A longer diff is said in words.
    pub(super) diff_lines: usize,
    /// Whether how a package is brought in may take a line of its own.
    pub(super) origins: bool,
    pub(super) notes: Notes,
}

/// How much of each step's notes is shown.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Notes {
    Whole,
    OneLine,
    None,
}

impl Detail {
    pub(super) const ALL: Self = Self {
        all: true,
        failing: usize::MAX,
        tasks: usize::MAX,
        causes: usize::MAX,
        asides: usize::MAX,
        diff_lines: usize::MAX,
        origins: true,
        notes: Notes::Whole,
    };

    pub(super) const FULLEST: Self = Self {
        all: false,
        failing: 10,
        tasks: 10,
        causes: 8,
        asides: 3,
        diff_lines: 12,
        ..Self::ALL
    };

    /// From [`Self::FULLEST`] to the shortest.
    pub(super) fn levels() -> impl Iterator<Item = Self> {
        let cuts: [fn(&mut Self); 14] = [
            |_| {},
            |detail| detail.notes = Notes::OneLine,
            |detail| detail.asides = 1,
            |detail| detail.causes = 4,
            |detail| detail.asides = 0,
            |detail| detail.origins = false,
            |detail| detail.diff_lines = 6,
            |detail| detail.notes = Notes::None,
            |detail| detail.diff_lines = 2,
            |detail| detail.causes = 2,
            |detail| detail.tasks = 7,
            |detail| detail.tasks = 5,
            |detail| detail.tasks = 3,
            |detail| (detail.tasks, detail.causes) = (1, 1),
        ];
        cuts.into_iter().scan(Self::FULLEST, |detail, cut| {
            cut(detail);
            Some(*detail)
        })
    }

    pub(super) fn width(self) -> usize {
        if self.all { usize::MAX } else { WIDTH }
    }

    /// What to call a package.
    pub(super) fn name(self) -> fn(&str) -> &str {
        if self.all { |name| name } else { crate::report::wording::short_name }
    }
}

/// The items that get a row, and those that are only counted. One more takes no more room than
/// saying so.
pub(super) fn fitting<T>(items: &[T], rows: usize) -> (&[T], &[T]) {
    let has_room = rows > 0 && items.len() <= rows.saturating_add(1);
    items.split_at(if has_room { items.len() } else { rows.min(items.len()) })
}
