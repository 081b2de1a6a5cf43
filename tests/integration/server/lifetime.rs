//! The server while queries overrun, the database changes, and signals come.

use std::fs;
use std::io::{ErrorKind, Read};
use std::net::{TcpListener, TcpStream};

use densetext::{Document, Writer};

use super::{Reply, Server, encoded, eventually};
use crate::support::{Scratch, files, record};

/// A database, and a request that would take it far longer than any test.
fn endless() -> (Scratch, String) {
    let query: Vec<String> =
        (940..1000).map(|slop| format!("\"{}c\"~{slop}", "a b ".repeat(25))).collect();
    let text = "a b c ".repeat(1000);
    let records = (0..100).map(|id| record(&id.to_string(), &text));
    let scratch = Scratch::indexed(records.chain([record("last", "otter")]).collect::<String>());
    (scratch, format!("/api/count?q={}", encoded(&query.join(" "))))
}

/// Whether a thread of the slow lane is running or would be.
#[cfg(target_os = "linux")]
fn is_busy(server: &Server) -> bool {
    let threads = fs::read_dir(format!("/proc/{}/task", server.child.id())).unwrap();
    let mut states =
        threads.flat_map(|thread| fs::read_to_string(thread.unwrap().path().join("stat")));
    states.any(|state| state.contains("(slow) R"))
}

#[cfg(target_os = "linux")]
#[test]
fn a_query_past_its_time_is_stopped() {
    let (scratch, endless) = endless();
    let server = Server::start(&scratch, &["--timeout", "1.5"]);
    server.get(&endless).fails(504, "time limit");
    eventually("the end of the query", || !is_busy(&server));
}

#[cfg(target_os = "linux")]
#[test]
fn cheap_queries_pass_expensive_ones_which_stop_when_their_clients_go() {
    let (scratch, endless) = endless();
    let server = Server::start(&scratch, &["--timeout", "3600", "--threads", "1"]);
    let mut slow = vec![server.begin(&endless)];
    eventually("the start of the query", || is_busy(&server));
    slow.extend((0..8).map(|_| server.begin(&endless)));
    for _ in 0..20 {
        assert_eq!(server.get("/api/count?q=otter").json()["documents"], 1);
    }
    for mut stream in slow {
        stream.set_nonblocking(true).unwrap();
        assert_eq!(stream.read(&mut [0]).unwrap_err().kind(), ErrorKind::WouldBlock);
    }
    eventually("the end of the queries", || !is_busy(&server));
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_ends_the_server_once_every_request_has_an_answer() {
    let (scratch, endless) = endless();
    let mut server = Server::start(&scratch, &["--timeout", "3600"]);
    let (_idle, running) = (TcpStream::connect(&server.address).unwrap(), server.begin(&endless));
    eventually("the start of the query", || is_busy(&server));
    server.signal("TERM");
    let reply = Reply::read(running);
    reply.fails(503, "shutting down");
    assert_eq!(reply.header("retry-after"), "1");
    assert_eq!(server.log().lines().count(), 1, "it only says what it serves");
}

#[test]
fn each_answer_has_every_commit_that_came_before_it() {
    let scratch = Scratch::of_texts(&["otter"]);
    let server = Server::start(&scratch, &["--timeout", "300"]);
    let count = || server.get("/api/count?q=otter").json()["documents"].as_u64().unwrap();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for number in 1..=12 {
                let mut writer = Writer::open(scratch.path("db")).unwrap();
                writer.add(Document::new(number.to_string()).with_text("text", "otter")).unwrap();
                if number % 4 == 0 {
                    writer.compact().unwrap();
                }
                writer.commit().unwrap();
                assert_eq!(count(), number + 1);
            }
        });
        let mut seen = 1;
        while !writer.is_finished() {
            let now = count();
            assert!(now >= seen, "{now} came after {seen}");
            seen = now;
        }
    });
    scratch.run(&["delete", "db", "A"]).ok();
    server.get("/api/document?id=A").fails(404, "no document");
    scratch.write("input", r#"{"id": "Z", "text": "heron"}"#);
    scratch.run(&["index", "db", "input", "--force"]).ok();
    assert_eq!(count(), 0);
    assert_eq!(server.get("/api/document?id=Z").json()["text"], "heron");
}

#[cfg(target_os = "linux")]
#[test]
fn an_idle_server_lets_go_of_merged_segments() {
    let scratch = Scratch::of_texts(&["otter", "heron", "pike"]);
    let server = Server::start(&scratch, &[]);
    scratch.run(&["delete", "db", "A"]).ok();
    scratch.run(&["compact", "db"]).ok();
    let mapped = || fs::read_to_string(format!("/proc/{}/maps", server.child.id())).unwrap();
    eventually("the unmapping", || {
        !mapped().lines().any(|line| line.contains("/db/") && line.ends_with("(deleted)"))
    });
}

#[test]
fn it_writes_nothing_and_outlives_a_database_that_cannot_be_opened() {
    let scratch = Scratch::of_texts(&["otter"]);
    let before = files(&scratch.path("db"));
    let mut server = Server::start(&scratch, &[]);
    for (from, to) in [("db", "away"), ("away", "db")] {
        fs::rename(scratch.path(from), scratch.path(to)).unwrap();
        for _ in 0..3 {
            assert_eq!(server.get("/api/count?q=otter").json()["documents"], 1);
        }
    }
    server.signal("INT");
    let log = server.log();
    assert_eq!(
        (log.matches("warning").count(), log.matches("read again").count()),
        (1, 1),
        "{log}"
    );
    assert_eq!(files(&scratch.path("db")), before);
}

#[test]
fn damage_is_a_fault_of_the_server_whose_files_only_the_log_names() {
    let text: String = (0..100_000).map(|number| format!("w{} ", number % 977)).collect();
    let scratch = Scratch::of_texts(&[&text]);
    let largest = files(&scratch.path("db")).into_iter().max_by_key(|file| file.1.len());
    let (name, mut bytes) = largest.unwrap();
    let length = bytes.len();
    bytes[length / 8..length / 2].fill(0);
    scratch.write(&format!("db/{name}"), bytes);
    let mut server = Server::start(&scratch, &[]);
    let reply = server.get("/api/document?id=A");
    reply.fails(500, "damaged");
    server.signal("TERM");
    assert!(server.log().contains(&name) && !reply.body.contains(&name));
}

#[test]
fn past_the_limit_the_connection_that_has_been_idle_longest_gives_way() {
    let scratch = Scratch::of_texts(&["otter"]);
    let server = Server::start(&scratch, &[]);
    let mut held = Vec::new();
    for number in 1..=520 {
        // An answer shows that the kernel's queue is empty, which would otherwise overflow.
        if number % 64 == 0 {
            server.get("/api/stats").json();
        }
        held.push(TcpStream::connect(&server.address).unwrap());
    }
    assert_eq!(server.get("/api/count?q=otter").json()["documents"], 1);
    // Had the request waited for them to time out, all of the first would be closed by now.
    let mut is_closed = |index: usize| {
        held[index].set_nonblocking(true).unwrap();
        held[index].read(&mut [0]).is_ok()
    };
    assert_eq!([0, 7, 20].map(&mut is_closed), [true, true, false]);
}

#[test]
fn it_says_why_it_cannot_start() {
    let (scratch, taken) =
        (Scratch::of_texts(&["otter"]), TcpListener::bind("127.0.0.1:0").unwrap());
    let port = taken.local_addr().unwrap().port().to_string();
    scratch.run(&["serve", "db", "--port", &port]).fails(&[&port, "--port 0"]);
    scratch.run(&["serve", "input", "--port", "0"]).fails(&["not a densetext database"]);
    scratch.run(&["serve", "db", "--timeout", "0"]).fails(&["0.001"]);
}
