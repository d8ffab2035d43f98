//! The error that bad input gives: a cause, a place and a hint.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::text::printable;
use super::{Release, Span};

/// The result of reading or checking a user's input.
pub type Result<T> = std::result::Result<T, Error>;

/// A mistake in a model, table, scenario or option. It displays with file, line, caret and hint.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    span: Option<Span>,
    hint: Option<String>,
    /// The release that the input names, if the error is only that another was tried.
    asks_for: Option<Release>,
    /// Other mistakes that were found together with this one.
    further: Vec<Error>,
}

/// A longer line is cut down to the part around the carets.
const EXCERPT_WIDTH: usize = 160;
const LONGEST_MARK: usize = 100;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), span: None, hint: None, asks_for: None, further: Vec::new() }))
    }

    pub(crate) fn at(span: &Span, message: impl Into<String>) -> Self {
        Self::new(message).or_at(span)
    }

    /// Gives the error a place, unless it has one.
    pub(crate) fn or_at(mut self, span: &Span) -> Self {
        self.0.span.get_or_insert_with(|| span.clone());
        self
    }

    pub(crate) fn hint(mut self, hint: impl Into<Option<String>>) -> Self {
        self.0.hint = hint.into();
        self
    }

    /// The first of these, which shows the others after itself.
    pub(crate) fn all_of(mut errors: Vec<Self>) -> Option<Self> {
        let mut first = (!errors.is_empty()).then(|| errors.remove(0))?;
        first.0.further = errors;
        Some(first)
    }

    pub(crate) fn further(&self) -> &[Self] {
        &self.0.further
    }

    pub(super) fn asking_for(mut self, release: Release) -> Self {
        self.0.asks_for = Some(release);
        self
    }

    pub(crate) fn release_asked_for(&self) -> Option<Release> {
        self.0.asks_for
    }

    pub(crate) fn span(&self) -> Option<&Span> {
        self.0.span.as_ref()
    }

    pub(crate) fn given_hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// `file:line`, if the error has a place.
    pub(crate) fn place(&self) -> Option<String> {
        self.0.span.as_ref().map(Span::place)
    }

    /// The cause alone, without place or hint.
    pub fn message(&self) -> &str {
        &self.0.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", printable(&self.0.message))?;
        if let Some(span) = &self.0.span {
            write!(f, "\n{}", excerpt(span))?;
        }
        self.0.hint.iter().try_for_each(|hint| write!(f, "\n  hint: {}", printable(hint)))?;
        self.0.further.iter().try_for_each(|error| write!(f, "\nerror: {error}"))
    }
}

/// The place, and its line with carets under the span.
fn excerpt(span: &Span) -> String {
    let (before, rest) = span.split_line();
    let marked: String = span.text().chars().take_while(|c| *c != '\n').take(LONGEST_MARK).collect();
    let (before, rest) = (printable(before), printable(&rest.chars().take(EXCERPT_WIDTH).collect::<String>()));
    let carets = before.len()..before.len() + printable(&marked).len();
    let snippet = Snippet::source(before + &rest)
        .path(printable(&span.source.origin.to_string()))
        .line_start(span.line())
        .annotation(AnnotationKind::Primary.span(carets));
    Renderer::plain().term_width(EXCERPT_WIDTH).render(&[Group::with_level(Level::ERROR).element(snippet)])
}

impl std::error::Error for Error {}

/// A hint that names the candidate closest to `wrong`, or lists the candidates when they are few.
pub fn suggestion<S: AsRef<str>>(wrong: &str, candidates: impl IntoIterator<Item = S>) -> Option<String> {
    let candidates: Vec<String> = candidates.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let wrong: String = wrong.to_lowercase().chars().take(200).collect();
    let tolerance = (wrong.chars().count() / 3).max(1);
    let closest = candidates
        .iter()
        .filter(|name| name.len() < 400)
        .map(|name| (strsim::osa_distance(&wrong, &name.to_lowercase()), name))
        .filter(|(distance, _)| *distance <= tolerance)
        .min();
    match closest {
        Some((_, name)) => Some(format!("did you mean `{name}`?")),
        None if (1..=20).contains(&candidates.len()) => Some(format!("the choices are: {}", candidates.join(", "))),
        None => None,
    }
}
