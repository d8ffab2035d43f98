//! Running the program, and reading the corpus. Each test crate uses a part of this.
#![allow(dead_code)]

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::LazyLock;

use serde_json::Value;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_railcheck");

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// How a run of the program ended.
#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code().unwrap_or(-1), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Either stream holds this text.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text) || self.stderr.contains(text),
            "no `{text}` in\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    /// Every report that any test reads must fit the published schema, and agree with the exit code.
    #[track_caller]
    pub fn json(&self) -> Value {
        let report: Value = serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error} in\n{}\n{}", self.stdout, self.stderr));
        assert_eq!(misfit(&report), None);
        assert!(report.get("exit_code").is_none_or(|code| code == self.code || self.code == 2), "{}", self.stdout);
        report
    }
}

/// Why a report does not fit the schema. That lets later releases add keys, but this one must name all of its own.
pub fn misfit(report: &Value) -> Option<String> {
    fn close(schema: &mut Value) {
        match schema {
            Value::Array(items) => items.iter_mut().for_each(close),
            Value::Object(keys) => {
                keys.values_mut().for_each(close);
                if keys.contains_key("required") {
                    keys.insert("additionalProperties".to_owned(), false.into());
                }
            }
            _ => {}
        }
    }
    static SCHEMA: LazyLock<(boon::Schemas, boon::SchemaIndex)> = LazyLock::new(|| {
        let mut schema = serde_json::from_str(include_str!("../../docs/report.schema.json")).unwrap();
        close(&mut schema);
        let (mut schemas, mut compiler) = (boon::Schemas::new(), boon::Compiler::new());
        compiler.add_resource("urn:report", schema).unwrap();
        let index = compiler.compile("urn:report", &mut schemas).unwrap();
        (schemas, index)
    });
    SCHEMA.0.validate(report, SCHEMA.1).err().map(|error| format!("{error:#}"))
}

/// The program, to be run in `folder`.
pub fn command(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(PROGRAM);
    command.args(arguments).current_dir(folder).stdin(Stdio::null());
    command
}

/// Runs the program in the project's root.
pub fn run(arguments: &[&str]) -> Ran {
    command(root(), arguments).output().unwrap().into()
}

/// Like `run`, with the arguments separated by spaces.
pub fn railcheck(arguments: &str) -> Ran {
    run(&words(arguments))
}

pub fn words(arguments: &str) -> Vec<&str> {
    arguments.split_whitespace().collect()
}

/// A temporary folder to run the program in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self::new();
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Replaces text that must be there.
    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "no `{old}` in {name}");
        self.write(name, text.replacen(old, new, 1));
    }

    pub fn command(&self, arguments: &str) -> Command {
        command(self.0.path(), &words(arguments))
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs a bash script, to which the program is `$PROGRAM`.
    pub fn shell(&self, script: &str) -> Ran {
        let mut bash = Command::new("bash");
        bash.args(["-c", script]).env("PROGRAM", PROGRAM).current_dir(self.0.path()).stdin(Stdio::null());
        bash.output().unwrap().into()
    }

    /// Runs the program with this text as its standard input.
    pub fn feed(&self, arguments: &str, input: impl AsRef<[u8]>) -> Ran {
        self.write("standard-input", input);
        self.command(arguments)
            .stdin(std::fs::File::open(self.path("standard-input")).unwrap())
            .output()
            .unwrap()
            .into()
    }
}

#[track_caller]
pub fn property<'a>(report: &'a Value, name: &str) -> &'a Value {
    let found = report["properties"].as_array().unwrap().iter().find(|property| property["name"] == name);
    found.unwrap_or_else(|| panic!("no property `{name}` in {report:#}"))
}

#[track_caller]
pub fn verdict<'a>(report: &'a Value, name: &str) -> &'a str {
    property(report, name)["verdict"].as_str().unwrap()
}

#[track_caller]
pub fn actions(trace: &Value) -> Vec<&str> {
    trace.as_array().unwrap().iter().map(|step| step["action"].as_str().unwrap()).collect()
}

/// The parts of a report that no engine, thread count, rank count or interruption may change.
pub fn results(report: &Value) -> Value {
    ["complete", "states", "transitions", "depth", "properties", "overlaps"]
        .iter()
        .map(|key| report[key].clone())
        .collect()
}

/// The files of a folder with one extension, in order.
pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> =
        entries.filter(|path| path.extension().is_some_and(|found| found == extension)).collect();
    paths.sort();
    assert!(!paths.is_empty(), "no .{extension} file in {folder}");
    paths
}

/// What a corpus model says of itself, in lines such as `//= states 288` or `//= agreed violated 3`.
pub fn claims(model: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(model).unwrap();
    text.lines().filter_map(|line| line.strip_prefix("//= ")).map(str::to_owned).collect()
}

/// 160,000 states of five words, whose halves recur, and a violation at the far end.
pub const WIDE: &str = "var a: [0..1] 0..19\nvar ballast: set 0..249 = {7, 200}\nvar b: [0..1] 0..19
action left(i: 0..1, by: 1..3) when a[i] + by <= 19 { a[i] += by }
action right(i: 0..1, by: 1..3) when b[i] + by <= 19 { b[i] += by }
invariant short: a[0] + a[1] + b[0] + b[1] < 76";
