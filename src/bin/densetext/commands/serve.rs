//! `densetext serve`

use std::io::{self, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::time::Duration;

use densetext::Database;

use crate::output::escape::one_line;
use crate::output::figures::counted;
use crate::output::report::{self, Outcome};
use crate::server;
use crate::server::Settings;

/// Explore a database in the browser, and answer a JSON API
#[derive(clap::Args)]
#[command(after_help = "\
The server only reads, and each answer comes from the latest commit. It prints its address, and \
runs until Ctrl-C or SIGTERM.

Examples:
  densetext serve news.db
  curl 'http://127.0.0.1:8080/api/search?q=%22river+otter%22&k=3'")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// The port to listen on; 0 takes any that is free
    #[arg(long, value_name = "N", default_value_t = 8080)]
    port: u16,
    /// The address to listen on. Whoever can reach it can read every document
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    host: String,
    /// Also answer requests for these host names, such as that of a proxy
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    allow_host: Vec<String>,
    /// Stop a query after this long
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = parse_seconds)]
    timeout: Duration,
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=3600.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number from 0.001 to 3600")
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let db = Database::open(&args.db)?;
    let host = args.host.trim_matches(['[', ']']);
    let listener = TcpListener::bind((host, args.port)).map_err(|error| {
        let advice = match error.kind() {
            io::ErrorKind::AddrInUse | io::ErrorKind::PermissionDenied => {
                "Choose another with --port, or pass --port 0 for any that is free."
            }
            _ => "--host takes an address of this machine, such as 127.0.0.1, without a port.",
        };
        report::advise(format!("cannot listen on {host}, port {}: {error}", args.port), advice)
    })?;
    let address = listener.local_addr()?;
    let is_local = address.ip().to_canonical().is_loopback();
    if !is_local {
        report::say("warning: there is no password: whoever reaches this port can read everything");
    }
    let names = (is_local || !args.allow_host.is_empty())
        .then(|| args.allow_host.iter().cloned().chain([args.host.clone()]).collect());
    let settings = Settings { names, timeout: args.timeout, threads: rayon::current_num_threads() };
    let summary = format!(
        "Serving {} of {}. Ctrl-C stops it.",
        counted(db.len(), "document"),
        one_line(&args.db.to_string_lossy())
    );
    server::run(db, listener, settings, || {
        report::say(summary);
        // A server is of use even if nobody reads its output.
        let _ = writeln!(io::stdout(), "http://{address}/");
    })?;
    Ok(Outcome::Done)
}
