//! Reading commands: with history and completion on a terminal, and plainly from a file or pipe.

use std::io::{BufRead, IsTerminal, Read};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use crate::input::text::{self, MAX_FILE_BYTES};
use crate::input::{Error, Result};

/// Whole lines that the text before the cursor may begin.
struct Lines(Vec<String>);

impl Completer for Lines {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        Ok((0, self.0.iter().filter(|candidate| candidate.starts_with(line[..cursor].trim_start())).cloned().collect()))
    }
}

impl rustyline::hint::Hinter for Lines {
    type Hint = String;
}
impl rustyline::highlight::Highlighter for Lines {}
impl rustyline::validate::Validator for Lines {}
impl rustyline::Helper for Lines {}

pub struct Prompt(Option<Editor<Lines, DefaultHistory>>);

impl Prompt {
    pub fn new() -> Self {
        let config = Config::builder().auto_add_history(true).completion_type(CompletionType::List).build();
        Self(std::io::stdin().is_terminal().then(|| Editor::with_config(config).ok()).flatten())
    }

    /// `None` at the end of the input.
    pub fn read(&mut self, prompt: &str, completions: impl FnOnce() -> Vec<String>) -> Result<Option<String>> {
        let unreadable = |cause: &dyn std::fmt::Display| Error::new(format!("cannot read standard input: {cause}"));
        let Some(editor) = &mut self.0 else {
            let mut bytes = Vec::new();
            let length = std::io::stdin()
                .lock()
                .take(MAX_FILE_BYTES)
                .read_until(b'\n', &mut bytes)
                .map_err(|cause| unreadable(&cause))?;
            return (length > 0).then(|| text::decode(&bytes, "standard input")).transpose();
        };
        editor.set_helper(Some(Lines(completions())));
        match editor.readline(prompt) {
            Ok(line) => Ok(Some(line)),
            Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
            Err(ReadlineError::Eof) => Ok(None),
            Err(cause) => Err(unreadable(&cause)),
        }
    }
}
