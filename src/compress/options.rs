//! The settings of compression.

use std::io::{self, ErrorKind};

use super::Code;
use super::code::Family;
use super::dynamic::Method;
use super::packet::{Header, MAX_TEXT};

const MIN_FRAME: u64 = 1 << 10;

/// How `dscdc` and `dlscdc` keep the number of stoppers, s, at its best.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tuning {
    /// Add up what the text would take under s - 1, s and s + 1.
    CountingBytes,
    /// Note only the ranks at which those three differ.
    #[default]
    Ranges,
}

/// A code and its settings.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(super) code: Code,
    frame_size: Option<u64>,
    tuning: Option<Tuning>,
}

impl Options {
    /// The usual settings of `code`.
    pub fn new(code: Code) -> Options {
        Options { code, ..Options::default() }
    }

    /// Sets the bytes of text that share a model, from 1 KiB to 1 GiB. Frames are coded in
    /// parallel, and memory grows with their size. The real-time codes have no frames.
    #[must_use]
    pub fn frame_size(self, bytes: u64) -> Options {
        Options { frame_size: Some(bytes), ..self }
    }

    /// Sets how `dscdc` or `dlscdc` chooses s.
    #[must_use]
    pub fn tuning(self, tuning: Tuning) -> Options {
        Options { tuning: Some(tuning), ..self }
    }

    /// Refuses settings that are out of range, or that the code does not have.
    pub(super) fn check(&self) -> io::Result<()> {
        let code = self.code;
        let is_tuned = matches!(code.family(), Family::Dynamic(method) if method.is_tuned());
        let fault = if self.tuning.is_some() && !is_tuned {
            format!("{code} has no tuning: only dscdc and dlscdc change s as they go")
        } else if self.frame_size.is_some() && code.is_real_time() {
            format!("{code} has no frame size: it codes the text in one pass")
        } else if !(MIN_FRAME..=MAX_TEXT as u64).contains(&self.frame_size.unwrap_or(MIN_FRAME)) {
            "the size of a frame must be from 1 KiB to 1 GiB".to_owned()
        } else {
            return Ok(());
        };
        Err(io::Error::new(ErrorKind::InvalidInput, fault))
    }

    pub(super) fn frame_len(&self) -> usize {
        self.frame_size.map_or(32 << 20, |bytes| bytes as usize)
    }

    pub(super) fn chosen_tuning(&self) -> Tuning {
        self.tuning.unwrap_or_default()
    }

    /// The code, and those of the settings that a decoder needs.
    pub(super) fn header(&self) -> Header {
        let settings = match self.code.family() {
            Family::Dynamic(Method::Dense { stoppers: None }) => {
                vec![u8::from(self.chosen_tuning() == Tuning::Ranges)]
            }
            _ => Vec::new(),
        };
        Header { code: self.code, settings }
    }
}
