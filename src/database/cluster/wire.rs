//! The messages that the processes of a cluster hand each other: the release's number on a line,
//! and then JSON or plain bytes. They are never stored, so only the same release has to read them.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{AtPath, Error, Result};

const RELEASE: &str = concat!("densetext ", env!("CARGO_PKG_VERSION"));

pub(super) fn labelled(content: &[u8]) -> Vec<u8> {
    [RELEASE.as_bytes(), b"\n", content].concat()
}

pub(super) fn encode(message: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = labelled(&[]);
    serde_json::to_writer(&mut bytes, message)
        .map_err(|error| Error::Invalid(format!("this cannot be sent to a worker: {error}")))?;
    Ok(bytes)
}

/// `what` names the kind of message that is expected.
pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8], what: &str) -> Result<T> {
    serde_json::from_slice(content(bytes, what)?)
        .map_err(|error| Error::Invalid(format!("this is not {what}: {error}")))
}

/// What follows the release's number.
pub(super) fn content<'b>(bytes: &'b [u8], what: &str) -> Result<&'b [u8]> {
    let (release, rest) = bytes.split_at(memchr::memchr(b'\n', bytes).unwrap_or(0));
    if !release.starts_with(b"densetext ") {
        return Err(Error::Invalid(format!("this is not {what}: it names no release")));
    } else if release != RELEASE.as_bytes() {
        return Err(Error::Invalid(format!(
            "{what} comes from {}, and this is {RELEASE}: install one release on all machines",
            String::from_utf8_lossy(&release[..release.len().min(40)])
        )));
    }
    Ok(&rest[1..])
}

/// A path that means the same in any working directory, and need not be UTF-8.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SharedPath(OsString);

impl SharedPath {
    pub(super) fn new(path: &Path) -> Result<SharedPath> {
        Ok(SharedPath(std::path::absolute(path).at(path)?.into()))
    }

    pub(super) fn into_path(self) -> PathBuf {
        self.0.into()
    }
}

/// Cuts `items` into at most `count` runs, none empty, of about the same total `weight`.
pub(super) fn cut<T>(items: Vec<T>, count: usize, weight: impl Fn(&T) -> u64) -> Vec<Vec<T>> {
    let weight = |item: &T| u128::from(weight(item).max(1));
    let (mut weight_left, mut items_left) = (items.iter().map(weight).sum::<u128>(), items.len());
    let (mut runs, mut items) = (Vec::new(), items.into_iter().peekable());
    for runs_left in (1..=count.max(1).min(items_left)).rev() {
        let (fair, mut taken, mut run) = (weight_left / runs_left as u128, 0, Vec::new());
        // An item joins the run that its middle falls in, and each later run gets one at least.
        while let Some(item) = items.next_if(|item| {
            run.is_empty() || items_left >= runs_left && taken + weight(item) / 2 <= fair
        }) {
            (taken, items_left) = (taken + weight(&item), items_left - 1);
            run.push(item);
        }
        weight_left -= taken;
        runs.push(run);
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_keep_every_item_in_order_and_are_as_many_as_can_be() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let heaviest = [1, 5, u64::MAX][rng.usize(..3)];
            let items: Vec<u64> = (0..rng.usize(..20)).map(|_| rng.u64(..heaviest)).collect();
            let count = rng.usize(..25);
            let runs = cut(items.clone(), count, |&item| item);
            assert_eq!(runs.concat(), items);
            assert_eq!(runs.len(), count.max(1).min(items.len()));
            assert!(runs.iter().all(|run| !run.is_empty()));
        }
        assert_eq!(cut(vec![9, 8, 9, 9, 8, 9], 2, |&item| item), [[9, 8, 9], [9, 8, 9]]);
        assert_eq!(cut(vec![1, 1, 1, 90], 2, |&item| item), [&[1, 1, 1][..], &[90]]);
    }

    #[test]
    fn a_message_of_another_release_or_kind_is_refused() {
        let refusal = |bytes: &[u8]| decode::<u8>(bytes, "a task").unwrap_err().to_string();
        assert_eq!(decode::<u8>(&encode(&7).unwrap(), "a task").unwrap(), 7);
        assert!(refusal(b"densetext 99.0.0\n7").contains("comes from densetext 99.0.0"));
        assert!(refusal(&encode(&"seven").unwrap()).starts_with("this is not a task"));
        for unmarked in [&b""[..], b"7", b"other 1\n7"] {
            assert!(refusal(unmarked).starts_with("this is not a task"));
        }
    }
}
