//! Runs queries on a fixed number of threads, so that cheap ones never wait for expensive ones.
//!
//! What a query costs is known only by running it. So each starts in the quick lane, with a short
//! slice of time. One that uses its slice up is stopped, and starts again in the next lane, which
//! has threads and a queue of its own and a longer slice. The middle lane also takes the cheap
//! query that was merely unlucky, with a cold page or a busy processor.

use std::hash::{BuildHasher, Hash, RandomState};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};
use std::{io, thread};

use axum::http::StatusCode;
use densetext::{OverlapOptions, Query};
use tokio::sync::{oneshot, watch};

use super::failure::Failure;
use super::limits;

/// The slices of all lanes but the last, in which a query has all the time that it has left.
const SLICES: [Duration; 2] = [Duration::from_millis(25), Duration::from_millis(500)];
/// The number of slow requests that are remembered.
const HINTS: usize = 4096;
/// The low bits of a hint are its lane, and the others are of its request's hash.
const LANE_BITS: u64 = 3;

/// When one attempt at a query must stop.
pub struct Budget {
    deadline: Instant,
    abandoned: Arc<AtomicBool>,
}

impl Budget {
    /// For work outside a query: fails if it is time to stop.
    pub fn check(&self) -> Result<(), Failure> {
        let is_spent = self.abandoned.load(Relaxed) || Instant::now() >= self.deadline;
        if is_spent { Err(Failure::timed_out()) } else { Ok(()) }
    }

    /// The query, bound to this budget and to the thread that runs it.
    pub fn bind(&self, query: Query) -> Query {
        let abandoned = self.abandoned.clone();
        query.parallel(false).deadline(self.deadline).stop_when(move || abandoned.load(Relaxed))
    }

    pub fn bind_overlap(&self, options: OverlapOptions) -> OverlapOptions {
        let abandoned = self.abandoned.clone();
        options.parallel(false).deadline(self.deadline).stop_when(move || abandoned.load(Relaxed))
    }
}

/// Stops a request's work when the request is dropped, as it is when its client goes.
struct Interest(Arc<AtomicBool>);

impl Drop for Interest {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

type Job = Box<dyn FnOnce() + Send>;

fn start_lane(name: &str, threads: usize, waiting: usize) -> io::Result<mpsc::SyncSender<Job>> {
    let (sender, receiver) = mpsc::sync_channel::<Job>(waiting);
    let receiver = Arc::new(Mutex::new(receiver));
    for _ in 0..threads {
        let receiver = receiver.clone();
        let next = move || receiver.lock().ok()?.recv().ok();
        thread::Builder::new().name(name.to_owned()).spawn(move || {
            while let Some(job) = next() {
                // The panic has been printed, and its request learns of it by getting no reply.
                let _ = catch_unwind(AssertUnwindSafe(job));
            }
        })?;
    }
    Ok(sender)
}

pub struct Lanes {
    queues: [mpsc::SyncSender<Job>; 3],
    /// The lanes that recent requests have needed. A client that repeats a slow one, perhaps
    /// because it was refused, then costs the quick lane nothing.
    hints: Vec<AtomicU64>,
    hasher: RandomState,
    closed: watch::Sender<bool>,
}

impl Lanes {
    pub fn new(cores: usize) -> io::Result<Lanes> {
        let queues = [
            start_lane("quick", cores.max(2), limits::CONNECTIONS)?,
            start_lane("middle", cores, limits::WAITING)?,
            start_lane("slow", cores.div_ceil(2), limits::WAITING)?,
        ];
        let hints = (0..HINTS).map(|_| AtomicU64::new(0)).collect();
        Ok(Lanes { queues, hints, hasher: RandomState::new(), closed: watch::Sender::new(false) })
    }

    /// Fails every request that is running or waiting, and all later ones.
    pub fn close(&self) {
        self.closed.send_replace(true);
    }

    /// The result of `work`, which may be started several times. It is stopped at `deadline`, or
    /// when this future is dropped.
    pub async fn run<T: Send + 'static>(
        &self,
        request: &impl Hash,
        deadline: Instant,
        work: impl Fn(&Budget) -> Result<T, Failure> + Send + Sync + 'static,
    ) -> Result<T, Failure> {
        let (interest, mut closed) = (Interest(Arc::default()), self.closed.subscribe());
        let key = self.hasher.hash_one(request) & !LANE_BITS;
        tokio::select! {
            biased;
            _ = closed.wait_for(|closed| *closed) => {
                Err(Failure::new(StatusCode::SERVICE_UNAVAILABLE, "the server is shutting down"))
            }
            result = self.climb(key, deadline, &interest, Arc::new(work)) => result,
            () = tokio::time::sleep_until(deadline.into()) => Err(Failure::timed_out()),
        }
    }

    async fn climb<T: Send + 'static>(
        &self,
        key: u64,
        deadline: Instant,
        interest: &Interest,
        work: Arc<impl Fn(&Budget) -> Result<T, Failure> + Send + Sync + 'static>,
    ) -> Result<T, Failure> {
        let hint = &self.hints[(key >> 32) as usize % HINTS];
        let known = || Some(hint.load(Relaxed)).filter(|hint| hint & !LANE_BITS == key);
        let mut lane = known().map_or(0, |hint| (hint & LANE_BITS) as usize);
        loop {
            let (reply, replied) = oneshot::channel();
            let (work, abandoned) = (work.clone(), interest.0.clone());
            let job = move || {
                let started = Instant::now();
                let deadline =
                    SLICES.get(lane).map_or(deadline, |&slice| deadline.min(started + slice));
                if !abandoned.load(Relaxed) {
                    let _ = reply.send((work(&Budget { deadline, abandoned }), started.elapsed()));
                }
            };
            self.queues[lane].try_send(Box::new(job)).map_err(|_| {
                let message = "too many slow queries are waiting: try again shortly";
                Failure::new(StatusCode::SERVICE_UNAVAILABLE, message)
            })?;
            // Only a panic drops the reply unsent, and its message is in the log already.
            let (result, took) = replied.await.map_err(|_| Failure::logged("the query failed"))?;
            let needed = SLICES.iter().filter(|&&slice| slice <= took).count();
            let is_cut_short = result.as_ref().is_err_and(Failure::is_timed_out);
            if is_cut_short && (lane == SLICES.len() || Instant::now() >= deadline) {
                return result;
            }
            lane = if is_cut_short { lane + 1 } else { needed };
            if lane > 0 || known().is_some() {
                hint.store(key | lane as u64, Relaxed);
            }
            if !is_cut_short {
                return result;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use axum::response::IntoResponse;

    use super::*;

    /// Work that never ends by itself. It counts its starts in the slow lane, and its stops there.
    #[derive(Default)]
    struct Endless {
        started: AtomicUsize,
        stopped: AtomicUsize,
    }

    impl Endless {
        fn work(&self, budget: &Budget) -> Result<(), Failure> {
            let is_slow = usize::from(thread::current().name() == Some("slow"));
            self.started.fetch_add(is_slow, Relaxed);
            // In the other lanes it gives up at once, which spares the tests their slices.
            while is_slow == 1 && budget.check().is_ok() {
                thread::sleep(Duration::from_millis(1));
            }
            self.stopped.fetch_add(is_slow, Relaxed);
            Err(Failure::timed_out())
        }
    }

    fn far_off() -> Instant {
        Instant::now() + Duration::from_secs(600)
    }

    fn spawn(
        lanes: &Arc<Lanes>,
        endless: &Arc<Endless>,
        deadline: Instant,
    ) -> tokio::task::JoinHandle<StatusCode> {
        let (lanes, endless) = (lanes.clone(), endless.clone());
        tokio::spawn(async move {
            let result = lanes.run(&"endless", deadline, move |budget| endless.work(budget)).await;
            result.into_response().status()
        })
    }

    async fn until(condition: impl Fn() -> bool) {
        let deadline = far_off();
        while !condition() {
            assert!(Instant::now() < deadline, "it never happened");
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }

    async fn lane_of(lanes: &Lanes, request: &str) -> String {
        let name = |_: &Budget| Ok(thread::current().name().unwrap().to_owned());
        lanes.run(&request, far_off(), name).await.unwrap()
    }

    #[tokio::test]
    async fn cheap_work_passes_a_full_slow_lane_and_more_slow_work_is_refused() {
        let (lanes, endless) = (Arc::new(Lanes::new(2).unwrap()), Arc::<Endless>::default());
        let mut slow = vec![spawn(&lanes, &endless, far_off())];
        until(|| endless.started.load(Relaxed) == 1).await;
        slow.extend((0..limits::WAITING).map(|_| spawn(&lanes, &endless, far_off())));
        let refused = spawn(&lanes, &endless, far_off()).await.unwrap();
        assert_eq!(refused, StatusCode::SERVICE_UNAVAILABLE);
        assert_eq!(lane_of(&lanes, "cheap").await, "quick");
        assert!(slow.iter().all(|request| !request.is_finished()));
        assert_eq!(endless.started.load(Relaxed), 1);

        lanes.close();
        for request in slow {
            assert_eq!(request.await.unwrap(), StatusCode::SERVICE_UNAVAILABLE);
        }
    }

    #[tokio::test]
    async fn work_stops_when_its_request_is_dropped() {
        let (lanes, endless) = (Arc::new(Lanes::new(1).unwrap()), Arc::<Endless>::default());
        let request = spawn(&lanes, &endless, far_off() + Duration::from_secs(600));
        until(|| endless.started.load(Relaxed) == 1).await;
        request.abort();
        until(|| endless.stopped.load(Relaxed) == 1).await;
        // The same request goes straight to the lane that it needed, and is then judged anew.
        assert_eq!(lane_of(&lanes, "endless").await, "slow");
        assert_ne!(lane_of(&lanes, "endless").await, "slow");
    }

    #[tokio::test]
    async fn a_request_fails_at_its_deadline_even_while_it_waits() {
        let (lanes, endless) = (Arc::new(Lanes::new(1).unwrap()), Arc::<Endless>::default());
        let running = spawn(&lanes, &endless, far_off());
        until(|| endless.started.load(Relaxed) == 1).await;
        let waiting = spawn(&lanes, &endless, Instant::now() + Duration::from_millis(20));
        assert_eq!(waiting.await.unwrap(), StatusCode::GATEWAY_TIMEOUT);
        running.abort();
        assert_eq!(lane_of(&lanes, "endless").await, "slow");
        assert_eq!(endless.started.load(Relaxed), 1, "work that nobody awaits was started");
    }

    #[tokio::test]
    async fn a_panic_costs_its_request_and_no_thread() {
        let lanes = Lanes::new(1).unwrap();
        for _ in 0..3 {
            let result: Result<(), _> = lanes.run(&"bad", far_off(), |_| panic!("meant")).await;
            assert_eq!(result.into_response().status(), StatusCode::INTERNAL_SERVER_ERROR);
        }
        assert_eq!(lane_of(&lanes, "cheap").await, "quick");
    }
}
