//! Every example in the help and in the manual runs.
//!
//! The examples of one help text, or of one page, run in order in one new folder. On a page they are the lines
//! of `sh` blocks that start with `fullsky` or `cargo run --release --`; what cannot run here goes in a `text` block.
//! A line may go on after a backslash, and may end in `> FILE`, a pipe (which is left out) or a comment.
//! Files that a line `echo TEXT > FILE` makes are there from the start.

use crate::shell::{PROGRAM, Shell};
use std::path::Path;

/// Runs the examples among `lines`, and returns how many there were.
fn run_all(source: &str, lines: &str) -> usize {
    let (shell, lines) = (
        Shell::new(),
        lines.replace("\\\n", " ").replace(" && ", "\n").replace("cargo run --release -- ", "fullsky "),
    );
    for (text, name) in lines.lines().filter_map(|line| line.trim().strip_prefix("echo ")?.split_once(" > "))
    {
        shell.write(name, text);
    }
    let examples: Vec<_> = lines.lines().filter_map(|line| line.trim().strip_prefix("fullsky ")).collect();
    for example in &examples {
        let words = shlex::split(example).unwrap_or_else(|| panic!("{source}: bad quotes in {example}"));
        let (args, rest) =
            words.split_at(words.iter().position(|word| word == ">" || word == "|").unwrap_or(words.len()));
        let done = shell.command(PROGRAM).args(args).output().unwrap();
        assert!(
            done.status.success(),
            "{source}: fullsky {example}\n{}",
            String::from_utf8_lossy(&done.stderr)
        );
        if let [sign, name] = rest
            && sign == ">"
        {
            shell.write(name, done.stdout);
        }
    }
    examples.len()
}

fn commands(shell: &Shell) -> Vec<String> {
    let help = shell.ok("--help").out;
    let list =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    list.filter_map(|line| line.split_whitespace().next())
        .filter(|&name| name != "help")
        .map(Into::into)
        .collect()
}

/// The repository, unless this is a packaged crate, which has no manual.
fn repository() -> Option<&'static Path> {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).filter(|root| root.join("crates/cli").is_dir())
}

fn page(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap().replace("\r\n", "\n")
}

#[test]
fn every_help_has_examples_and_they_run() {
    let shell = Shell::new();
    let commands = commands(&shell);
    assert!(commands.len() >= 10);
    for command in commands.iter().map(String::as_str).chain([""]) {
        let help = shell.ok(&format!("{command} --help")).out;
        let examples = help.split_once("\nExample").map_or("", |parts| parts.1);
        assert!(examples.contains(&format!("fullsky {command}")) && run_all(command, examples) > 0, "{help}");
    }
}

#[test]
fn the_examples_in_the_manual_run() {
    let Some(root) = repository() else { return };
    let files =
        [root.to_owned(), root.join("docs")].into_iter().flat_map(|folder| folder.read_dir().unwrap());
    let mut count = 0;
    for path in files.map(|file| file.unwrap().path()).filter(|path| path.extension() == Some("md".as_ref()))
    {
        let text = page(&path);
        let blocks: String =
            text.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix("sh\n")).collect();
        count += run_all(&path.display().to_string(), &blocks);
    }
    assert!(count >= 20, "only {count} examples were found");
}

#[test]
fn the_manual_and_the_completions_have_every_flag() {
    let Some(root) = repository() else { return };
    let shell = Shell::new();
    let (reference, completions) = (page(&root.join("docs/cli.md")), shell.ok("completions bash").out);
    let ensembles = std::fs::read_to_string(root.join("docs/ensembles.md")).unwrap_or_default();
    for command in commands(&shell) {
        let help = shell.ok(&format!("{command} -h")).out;
        for flag in help.split([' ', '\n']).filter(|word| word.starts_with("--")) {
            let flag = flag.trim_end_matches(|c: char| !c.is_alphanumeric());
            assert!(completions.contains(flag), "{command} {flag} is not completed");
            assert!(
                reference.contains(flag) || ensembles.contains(flag),
                "{command} {flag} is not in the manual"
            );
        }
    }
}
