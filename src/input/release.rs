//! A release of the bundled models.

use std::fmt;
use std::sync::LazyLock;

use super::{Error, Result, bundled};

/// The version of railcheck that a set of bundled files came with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Release(pub(super) &'static str);

/// Which release a piece of work used, and why.
#[derive(Clone, Debug, Default)]
pub struct Edition {
    pub release: Release,
    pub reason: Reason,
}

#[derive(Clone, Debug, Default)]
pub enum Reason {
    /// Nothing asked for another release.
    #[default]
    Newest,
    /// As in `hl3@0.2`.
    Named,
    /// A checkpoint or a trace was made with it.
    Stored,
    /// The user's files are copies from it.
    Copied,
    /// The release that was tried first gave this error.
    DidNotLoad(Release, Error),
}

impl Release {
    pub const NEWEST: Self = Self(env!("CARGO_PKG_VERSION"));
    pub const V0_1: Self = Self("0.1.0");
    pub const V0_2: Self = Self("0.2.0");

    /// Every release, the newest first.
    pub fn all() -> &'static [Self] {
        static ALL: LazyLock<Vec<Release>> = LazyLock::new(|| {
            let mut all: Vec<Release> = bundled::earlier_releases().chain([Release::NEWEST]).collect();
            all.sort_by_key(|release| std::cmp::Reverse(release.numbers()));
            all
        });
        &ALL
    }

    /// `0.2` means `0.2.0`, also after there is a `0.2.1`.
    pub fn named(name: &str) -> Result<Self> {
        let found = Self::all().iter().find(|release| release.0 == name || release.short() == name);
        found.copied().ok_or_else(|| {
            let known = Vec::from_iter(Self::all().iter().map(|release| release.short())).join(", ");
            Error::new(format!("railcheck {} has no release `{name}` of the built-in models", Self::NEWEST))
                .hint(format!("it has: {known}"))
        })
    }

    /// As it stands after the `@` of a name.
    pub fn short(self) -> &'static str {
        self.0.strip_suffix(".0").unwrap_or(self.0)
    }

    /// `None` for the newest.
    pub fn if_earlier(self) -> Option<Self> {
        (self != Self::NEWEST).then_some(self)
    }

    fn numbers(self) -> Vec<Option<u32>> {
        self.0.split('.').map(|part| part.parse().ok()).collect()
    }
}

impl Default for Release {
    fn default() -> Self {
        Self::NEWEST
    }
}

impl fmt::Display for Release {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}
