//! What programs rely on: JSON shapes, batches, exit statuses and pipes. And what shells do.

use std::io::Read;

use serde_json::{Value, json};

use crate::support::{Scratch, files, json_lines};

fn otters() -> Scratch {
    Scratch::of_texts(&["Żółć: the river otter swims", "otter swims, otter dives", "heron"])
}

/// An object without its time, which it must have.
fn untimed(mut object: Value) -> Value {
    assert!(object.as_object_mut().unwrap().remove("micros").unwrap().as_f64().unwrap() >= 0.0);
    object
}

#[test]
fn count_gives_documents_and_occurrences() {
    let count = |flags: &[&str]| {
        untimed(
            otters().run(&[&["count", "db", "otter", "--json"], flags].concat()).json().remove(0),
        )
    };
    assert_eq!(count(&[]), json!({"query": "otter", "documents": 2, "occurrences": 3}));
    assert_eq!(count(&["--documents"]), json!({"query": "otter", "documents": 2}));
}

#[test]
fn search_gives_hits_with_scores_and_byte_ranges() {
    let mut result = untimed(otters().run(&["search", "db", "river", "--json"]).json().remove(0));
    let score = result["hits"][0]["score"].take().as_f64().unwrap();
    let by_hand = (1.0_f64 + 2.5 / 1.5).ln() / (1.0 + 0.9 * (0.6 + 0.4 * 5.0 / (10.0 / 3.0)));
    assert!((score - by_hand).abs() < 1e-5);
    let hit = json!({
        "id": "A", "score": null, "snippet": "Żółć: the river otter swims",
        "highlights": [[14, 19]], "start": 0, "end": 31,
    });
    assert_eq!(result, json!({"query": "river", "hits": [hit]}));
}

#[test]
fn search_pages_through_hits_and_can_leave_out_snippets() {
    let scratch = otters();
    let args = ["search", "db", "otter", "--json", "-k", "1", "--offset", "1", "--no-snippets"];
    let result = scratch.run(&args).json().remove(0);
    assert_eq!(result["hits"], json!([{"id": "A", "score": result["hits"][0]["score"]}]));
}

#[test]
fn grep_gives_each_occurrence_in_order_up_to_a_limit() {
    let found = otters().run(&["grep", "db", "otter", "--json", "-m", "2"]).json();
    let expected = [
        json!({"id": "A", "start": 20, "end": 25, "left": "Żółć: the river ", "match": "otter", "right": " swims"}),
        json!({"id": "B", "start": 0, "end": 5, "left": "", "match": "otter", "right": " swims, otter dives"}),
    ];
    assert_eq!(found, expected);
}

#[test]
fn next_and_terms_give_words_with_counts() {
    let scratch = otters();
    assert_eq!(
        scratch.run(&["next", "db", "otter", "--json"]).json(),
        [json!({"word": "swims", "count": 2}), json!({"word": "dives", "count": 1})]
    );
    assert_eq!(
        scratch.run(&["next", "db", "river otter", "--before", "--json"]).json(),
        [json!({"word": "the", "count": 1})]
    );
    assert_eq!(
        scratch.run(&["terms", "db", "*er*", "-k", "1", "--json"]).json(),
        [json!({"term": "otter", "documents": 2, "occurrences": 3})]
    );
}

#[test]
fn stats_account_for_every_byte() {
    let scratch = otters();
    let stats = scratch.run(&["stats", "db", "--json"]).json().remove(0);
    assert_eq!([&stats["documents"], &stats["words"], &stats["segments"]], [3, 10, 1]);
    assert_eq!(stats["input_bytes"], scratch.path("input").metadata().unwrap().len());
    let on_disk: usize = files(&scratch.path("db")).iter().map(|file| file.1.len()).sum();
    let sections = stats["sections"].as_object().unwrap().values().map(|n| n.as_u64().unwrap());
    assert_eq!(stats["total_bytes"], on_disk);
    assert_eq!(stats["total_bytes"], sections.sum::<u64>());
    assert!(stats["sections"]["text"].as_u64().unwrap() > 0);
}

#[test]
fn get_adds_a_newline_only_between_documents() {
    let scratch = otters();
    assert_eq!(scratch.run(&["get", "db", "C"]).text(), "heron");
    assert_eq!(scratch.run(&["get", "db", "C", "B"]).text(), "heron\notter swims, otter dives");
}

#[test]
fn a_batch_names_its_queries_and_goes_on_after_a_bad_one() {
    let scratch = otters();
    scratch.write("lines", "river\n\"open\nheron\n");
    let rows = [("a", "river"), ("b", "\"open"), ("c", "heron")];
    scratch.write(
        "rows",
        rows.map(|(id, query)| format!("{}\n", json!({"id": id, "query": query}))).concat(),
    );
    for (file, ids) in [("lines", json!([1, 2, 3])), ("rows", json!(["a", "b", "c"]))] {
        for command in ["count", "search", "grep"] {
            let outcome = scratch.run(&[command, "db", "--queries", file, "--json"]);
            assert_eq!(outcome.status, Some(2), "{command}");
            let results = json_lines(&outcome.stdout);
            assert_eq!(Value::from_iter(results.iter().map(|row| row["query_id"].clone())), ids);
            let failed: Vec<_> = results.iter().map(|row| row["error"].is_string()).collect();
            assert_eq!(failed, [false, true, false], "{command}");
            assert_eq!(results[1]["query"], "\"open");
        }
    }
}

#[test]
fn the_status_is_one_only_when_a_single_search_or_grep_finds_nothing() {
    let scratch = otters();
    for (command, when_nothing) in [("search", 1), ("grep", 1), ("count", 0)] {
        let found = scratch.run(&[command, "db", "otter"]).ok();
        assert!(!found.stdout.is_empty() && !found.stdout.contains(&0x1b), "{command}");
        assert_eq!(scratch.run(&[command, "db", "mink"]).status, Some(when_nothing), "{command}");
        scratch.pipe(b"mink\n", &[command, "db", "--queries", "-"]).ok();
        scratch.run(&[command, "db", "otter", "--no-such-flag"]).fails(&["--no-such-flag"]);
    }
}

#[test]
fn building_reports_on_standard_error_alone() {
    let outcome = otters().run(&["index", "other", "input"]).ok();
    assert!(
        outcome.stdout.is_empty() && outcome.stderr.contains("3 documents"),
        "{}",
        outcome.stderr
    );
    assert!(!outcome.stderr.contains(['\r', '\x1b']));
}

#[test]
fn explain_names_the_forced_matcher() {
    let scratch = otters();
    for matcher in ["horspool", "shift-or", "simd"] {
        let outcome = scratch
            .run(&["count", "db", "\"river otter\"", "--explain", "--matcher", matcher])
            .ok();
        let shown = String::from_utf8(outcome.stdout).unwrap() + &outcome.stderr;
        assert!(shown.contains(matcher) && shown.contains("block"), "{shown}");
    }
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    // Each command prints far more than a pipe holds.
    let text: String = (0..40_000).map(|number| format!("otter w{number} ")).collect();
    let scratch = Scratch::of_texts(&[&text]);
    for args in [
        &["export", "db"][..],
        &["get", "db", "A"],
        &["grep", "db", "otter"],
        &["grep", "db", "otter", "--json"],
        &["terms", "db", "w*"],
        &["next", "db", "otter"],
    ] {
        let mut child = scratch.command(args).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{args:?}");
        assert!(output.status.code().is_none_or(|code| code == 0), "{args:?}: {}", output.status);
    }
}

#[test]
fn a_batch_can_be_a_table_or_a_json_array() {
    let scratch = Scratch::of_texts(&["otter", "otter heron"]);
    let array = r#"[{"id":"q1","query":"otter"}, {"id":"q2","query":"heron"}]"#;
    for batch in ["q1\totter\nq2\theron\n", "q1\totter\rq2\theron\r", array] {
        let flags = ["count", "db", "--documents", "--queries", "-"];
        let printed = scratch.pipe(batch.as_bytes(), &flags).text();
        assert_eq!(printed, "q1\t2 documents\nq2\t1 document\n");
    }
}

#[test]
fn help_gives_each_command_its_summary_however_it_is_asked_for() {
    let scratch = Scratch::new();
    let own = scratch.run(&["stats", "--help"]).text();
    let summary = own.lines().next().unwrap();
    assert!(summary.starts_with("Show the size of a database"), "{own}");
    assert_eq!(scratch.run(&["help", "stats"]).text(), own);
    assert_eq!(scratch.run(&["--threads", "1", "stats", "--help"]).text(), own);
    for asked in ["--help", "-h", "help"] {
        assert!(scratch.run(&[asked]).text().contains(summary), "{asked}");
    }
    scratch.run(&[]).fails(&[summary]);
}

#[test]
fn an_argument_too_many_gets_the_tips_that_fit_its_command() {
    let scratch = Scratch::new();
    scratch.run(&["search", "db", "red", "fox"]).fails(&["'fox'", "quotes", "--stopwords="]);
    scratch.run(&["count", "db", "fox", "--stem", "spanish"]).fails(&["--stem=spanish"]);
    let outcome = scratch.run(&["stats", "db", "more"]);
    assert!(!outcome.stderr.contains("tip"), "{}", outcome.stderr);
    outcome.fails(&["'more'"]);
}

#[test]
#[cfg(unix)]
fn bash_completes_commands_flags_and_their_values() {
    // Calls the registered function as bash does when Tab is pressed after the arguments.
    const PRESS_TAB: &str = r#"
        source "$0"
        registered=$(complete -p densetext); function=${registered#*-F }
        COMP_WORDS=(densetext "$@"); COMP_CWORD=$#
        ${function%% *} densetext "${COMP_WORDS[$#]}" "${COMP_WORDS[$# - 1]}"
        echo "${COMPREPLY[*]}""#;
    let scratch = Scratch::new();
    let script = scratch.write("script", scratch.run(&["completions", "bash"]).text());
    for (typed, offered) in [
        ("sea", "search"),
        ("search db otter --no-s", "--no-snippets"),
        ("count db otter --no-s", ""),
        ("index db input --dup", "--duplicates"),
        ("grep db otter --as ph", "phrase"),
        ("compress --code eg", "eg1 eg2"),
    ] {
        let mut bash = std::process::Command::new("bash");
        let ran =
            bash.args(["-c", PRESS_TAB]).arg(&script).args(typed.split(' ')).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&ran.stderr), "", "{typed}");
        assert_eq!(String::from_utf8_lossy(&ran.stdout).trim_end(), offered, "{typed}");
    }
}

#[test]
fn every_shell_gets_the_flags_of_the_commands() {
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = Scratch::new().run(&["completions", shell]).text();
        assert!(script.contains("no-snippets") && script.contains("min-words"), "{shell}");
    }
    Scratch::new().run(&["completions", "csh"]).fails(&["bash", "zsh"]);
}

#[test]
fn the_man_page_has_each_command_with_the_flags_and_examples_of_its_help() {
    let scratch = Scratch::new();
    let page = scratch.run(&["man"]).text();
    let page = page.replace(r"\-", "-").replace(r"\*(Aq", "'").replace(r"\(ti", "~");
    let page = page.replace(r"\\", r"\");
    let (commands, shared) = page.split_once("\n.SH OPTIONS FOR INPUT\n").unwrap();
    let mut listed = String::new();
    for section in commands.split("\n.SS ").skip(1) {
        let name = section.lines().next().unwrap();
        listed += &format!("{name} ");
        let help = scratch.run(&[name, "-h"]).text();
        for example in help.split_once("Examples:\n").unwrap().1.lines() {
            assert!(section.contains(example), "{name} lacks {example}");
        }
        // A line of help that defines a flag starts with it, within the first columns.
        let lines = help.lines().filter_map(|line| line.get(6..));
        let flags = lines.filter_map(|line| line.split([' ', '[']).next()?.strip_prefix("--"));
        for flag in flags.filter(|flag| !["help", "threads"].contains(flag)) {
            let entry = format!(r"\fB--{flag}\fR");
            let is_shared = section.contains(&format!("--{flag}")) && shared.contains(&entry);
            assert!(section.contains(&entry) || is_shared, "{name} lacks --{flag}");
        }
    }
    assert!(listed.starts_with("index add ") && listed.ends_with(" completions man "), "{listed}");
    assert_eq!(shared.matches(r"\fB--case-sensitive\fR").count(), 1);
}

#[test]
fn an_unknown_flag_is_not_searched_for() {
    let scratch = Scratch::of_texts(&["use --force", "sea otter", "river otter"]);
    scratch.run(&["count", "db", "--force"]).fails(&["'--force'", "-- --force"]);
    scratch.run(&["grep", "db", "-i", "otter"]).fails(&["'-i'"]);
    scratch.run(&["next", "db", "--befor=1"]).fails(&["'--befor'"]);
    assert_eq!(scratch.hits(&["--", "--force"]), "A");
    assert_eq!(scratch.hits(&["--force now", "--threads=1"]), "A");
    assert_eq!(scratch.hits(&["-sea otter"]), "C");
}

#[test]
fn help_lists_every_command_under_a_job() {
    let help = Scratch::new().run(&["--help"]).text();
    let job_of = |command: &str| {
        let before = help.split_once(&format!("\n  {command} ")).unwrap().0;
        before.lines().rfind(|line| line.ends_with(':')).unwrap().to_owned()
    };
    assert_eq!(job_of("sync"), "Build and change a database:");
    assert_eq!(job_of("repeats"), "Audit a collection:");
    assert!(
        help.contains("Options:\n      --threads") && help.lines().all(|line| line.len() <= 100)
    );
}
