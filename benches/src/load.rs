//! A server on loopback, and clients that ask it again as soon as they are answered.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use memchr::memmem;

pub struct Server {
    child: Child,
    address: String,
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

pub struct Request {
    head: String,
    /// What a right answer holds.
    expected: String,
}

impl Request {
    pub fn new(route: &str, query: &str, expected: String) -> Self {
        let encoded: String = query.bytes().map(|byte| format!("%{byte:02X}")).collect();
        let head = format!("GET /api/{route}?q={encoded} HTTP/1.1\r\nHost: localhost\r\n\r\n");
        Self { head, expected }
    }
}

/// What some connections saw.
#[derive(Default)]
pub struct Tally {
    /// The time to each right answer, in seconds and in rising order.
    pub latencies: Vec<f32>,
    /// The queries that the server stopped at its time limit.
    pub stopped: u64,
    /// Any other status, a wrong answer, or a broken connection.
    pub errors: u64,
    pub seconds: f64,
}

impl Tally {
    pub fn rate(&self) -> f64 {
        self.latencies.len() as f64 / self.seconds
    }

    pub fn quantile(&self, share: f64) -> f64 {
        let place = (self.latencies.len().saturating_sub(1) as f64 * share).round() as usize;
        self.latencies.get(place).map_or(f64::NAN, |&seconds| seconds.into())
    }
}

impl Server {
    pub fn start(binary: &Path, database: &Path) -> Result<Self> {
        let mut command = Command::new(binary);
        command.arg("serve").arg(database).args(["--port", "0"]).stdout(Stdio::piped());
        let mut server = Self { child: command.spawn()?, address: String::new() };
        let mut line = String::new();
        BufReader::new(server.child.stdout.take().context("no pipe")?).read_line(&mut line)?;
        let address = line.trim().strip_prefix("http://").context("the server did not start")?;
        server.address = address.trim_end_matches('/').to_owned();
        Ok(server)
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn connect(&self) -> Result<TcpStream> {
        Ok(TcpStream::connect(&self.address)?)
    }

    /// Sends one request, which must succeed, on a connection of its own.
    pub fn ask(&self, request: &Request) -> Result<()> {
        let status = exchange(&mut BufReader::new(&self.connect()?), request, &mut Vec::new())?;
        ensure!(status == 200, "the server answered with {status}");
        Ok(())
    }

    /// Keeps `connections` busy while `meanwhile` runs. Each goes round `requests` from a place
    /// of its own.
    pub fn load<T>(
        &self,
        connections: usize,
        requests: &[Request],
        meanwhile: impl FnOnce() -> Result<T>,
    ) -> Result<(Tally, T)> {
        let streams = (0..connections).map(|_| self.connect());
        let (streams, is_over) = (streams.collect::<Result<Vec<_>, _>>()?, AtomicBool::new(false));
        let start = Instant::now();
        thread::scope(|scope| {
            let client = |(number, stream)| {
                let own = requests.iter().cycle().skip(number * requests.len() / connections);
                let is_over = &is_over;
                scope.spawn(move || converse(stream, own, is_over))
            };
            let clients: Vec<_> = streams.iter().enumerate().map(client).collect();
            let result = meanwhile();
            is_over.store(true, Relaxed);
            let mut all = Tally { seconds: start.elapsed().as_secs_f64(), ..Tally::default() };
            streams.iter().for_each(|stream| _ = stream.shutdown(Shutdown::Both));
            for client in clients {
                let own = client.join().ok().context("a client panicked")?;
                all.latencies.extend(own.latencies);
                (all.stopped, all.errors) = (all.stopped + own.stopped, all.errors + own.errors);
            }
            all.latencies.sort_unstable_by(f32::total_cmp);
            Ok((all, result?))
        })
    }
}

fn converse<'a>(
    stream: &TcpStream,
    requests: impl Iterator<Item = &'a Request>,
    is_over: &AtomicBool,
) -> Tally {
    let (mut reader, mut body, mut tally) = (BufReader::new(stream), Vec::new(), Tally::default());
    for request in requests {
        let start = Instant::now();
        let status = exchange(&mut reader, request, &mut body);
        let seconds = start.elapsed().as_secs_f32();
        match status {
            _ if is_over.load(Relaxed) => break,
            Ok(200) if memmem::find(&body, request.expected.as_bytes()).is_some() => {
                tally.latencies.push(seconds);
            }
            Ok(504) => tally.stopped += 1,
            Ok(_) => tally.errors += 1,
            Err(_) => return Tally { errors: tally.errors + 1, ..tally },
        }
    }
    tally
}

/// Sends a request, and gives the status of its answer.
fn exchange(
    reader: &mut BufReader<&TcpStream>,
    request: &Request,
    body: &mut Vec<u8>,
) -> Result<u16> {
    reader.get_mut().write_all(request.head.as_bytes())?;
    let mut head = String::with_capacity(1024);
    while !head.ends_with("\r\n\r\n") {
        ensure!(reader.read_line(&mut head)? > 0, "the connection was closed");
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
    body.resize(length.context("the answer has no length")?.parse()?, 0);
    reader.read_exact(body)?;
    Ok(head.split(' ').nth(1).context("the answer has no status")?.parse()?)
}
