//! Accepts a bounded number of connections, drops those that stall, and closes all at a signal.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};

use super::limits;
use super::places::{Place, Places};
use crate::output::report;

/// Serves until a signal, and then until the open requests are answered. Those that outlast the
/// grace period are failed by `give_up`.
pub async fn serve(
    listener: std::net::TcpListener,
    router: Router,
    ready: impl FnOnce(),
    give_up: impl FnOnce(),
) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let (listener, mut signal) = (TcpListener::from_std(listener)?, pin!(stop_signal()?));
    let (mut places, open) = (Places::new(), GracefulShutdown::new());
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(limits::IDLE);
    ready();
    loop {
        let accepted = tokio::select! {
            accepted = accept(&listener, &mut places) => accepted,
            () = &mut signal => break,
        };
        match accepted {
            Ok((stream, place)) => {
                let (routes, own) = (TowerToHyperService::new(router.clone()), place.clone());
                let service = service_fn(move |request| own.clone().hold_for(routes.call(request)));
                let connection = open.watch(http.serve_connection(TokioIo::new(stream), service));
                // A connection's error concerns its client alone.
                tokio::spawn(async move {
                    tokio::select! {
                        biased;
                        _ = connection => {}
                        () = place.needed() => {}
                    }
                });
            }
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            Err(error) => {
                report::say(format!("warning: cannot accept a connection: {error}"));
                sleep(Duration::from_secs(1)).await;
            }
        }
    }
    drop(listener);
    let mut closed = pin!(open.shutdown());
    if timeout(limits::GRACE, &mut closed).await.is_err() {
        give_up();
        let _ = timeout(limits::GRACE / 4, closed).await;
    }
    Ok(())
}

/// The next connection, once there is a place for it. Until then the kernel queues the others.
async fn accept(
    listener: &TcpListener,
    places: &mut Places,
) -> io::Result<(TcpStream, Arc<Place>)> {
    let (stream, _) = listener.accept().await?;
    // These fail only on a connection that is gone already.
    let _ = stream.set_nodelay(true);
    #[cfg(target_os = "linux")]
    let _ = socket2::SockRef::from(&stream).set_tcp_user_timeout(Some(limits::IDLE));
    Ok((stream, places.take().await?))
}

/// Ends at Ctrl-C or SIGTERM. Both are caught from the call on, not from the first poll.
#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { _ = interrupt.recv().await })
}
