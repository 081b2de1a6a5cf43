//! The settings of compression.

use std::io::{self, ErrorKind};

use super::backend::etdc;
use super::code::Family;
use super::dynamic::Method;
use super::packet::{Header, MAX_TEXT};
use super::{Backend, Code, Policy, Tuning, edge_guided, variable_to_fixed};

const MIN_FRAME: u64 = 1 << 10;

/// A code and its settings. The default is [`Code::Scdc`]. [`Encoder::new`](super::Encoder::new)
/// refuses a setting that is out of range, or that the code does not have.
///
/// ```
/// use densetext::compress::{Code, Encoder, Options};
///
/// assert!(Encoder::new(Vec::new(), &Options::new(Code::Stt).bits(12)).is_ok());
/// assert!(Encoder::new(Vec::new(), &Options::new(Code::Scdc).bits(12)).is_err());
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(super) code: Code,
    frame_size: Option<u64>,
    tuning: Option<Tuning>,
    pub(super) backend: Option<Backend>,
    policy: Option<Policy>,
    alpha: Option<u32>,
    bits: Option<u32>,
    pub(super) bound: Option<u64>,
}

impl Options {
    /// The usual settings of `code`.
    pub fn new(code: Code) -> Options {
        Options { code, ..Options::default() }
    }

    /// Sets the bytes of text that share a model, from 1 KiB to 1 GiB. Frames are coded in
    /// parallel, and memory grows with their size. The real-time codes have no frames.
    ///
    /// The usual size is 32 MiB. For `eg1` and `eg2` it is 128 MiB, and the limit is 256 MiB.
    #[must_use]
    pub fn frame_size(self, bytes: u64) -> Options {
        Options { frame_size: Some(bytes), ..self }
    }

    /// Sets how `dscdc` or `dlscdc` chooses s.
    #[must_use]
    pub fn tuning(self, tuning: Tuning) -> Options {
        Options { tuning: Some(tuning), ..self }
    }

    /// Sets the general compressor behind `eg1` or `eg2`, where it is zstd unless set, or puts
    /// one behind `etdc`.
    #[must_use]
    pub fn backend(self, backend: Backend) -> Options {
        Options { backend: Some(backend), ..self }
    }

    /// Sets how `eg1` or `eg2` orders the edges of a word.
    #[must_use]
    pub fn policy(self, policy: Policy) -> Options {
        Options { policy: Some(policy), ..self }
    }

    /// Sets how many edges of a word `eg1` or `eg2` keeps in order, from 1 to 65,536. It is 512
    /// unless set.
    #[must_use]
    pub fn alpha(self, edges: u32) -> Options {
        Options { alpha: Some(edges), ..self }
    }

    /// Sets the length of a codeword of `tunstall`, `stt` or `dync`, from 9 to 18. It is 16
    /// unless set.
    #[must_use]
    pub fn bits(self, bits: u32) -> Options {
        Options { bits: Some(bits), ..self }
    }

    /// Sets how often a string must occur in a frame for `dync` to take it. Unless this is set,
    /// several bounds are tried on each frame.
    #[must_use]
    pub fn bound(self, occurrences: u64) -> Options {
        Options { bound: Some(occurrences), ..self }
    }

    /// Refuses settings that are out of range, or that the code does not have.
    pub(super) fn check(&self) -> io::Result<()> {
        let code = self.code;
        let is_tuned = matches!(code.family(), Family::Dynamic(method) if method.is_tuned());
        let has_bits = matches!(code.family(), Family::VariableToFixed(_));
        let has_net = self.is_edge_guided();
        let fault = if self.tuning.is_some() && !is_tuned {
            format!("{code} has no tuning: only dscdc and dlscdc change s as they go")
        } else if self.frame_size.is_some() && code.is_real_time() {
            format!("{code} has no frame size: it codes the text in one pass")
        } else if self.backend.is_some() && !has_net && code != Code::Etdc {
            format!("{code} has no back end: only eg1, eg2 and etdc have one")
        } else if (self.policy.is_some() || self.alpha.is_some()) && !has_net {
            format!("{code} has no policy and no alpha: only eg1 and eg2 have edges")
        } else if self.bits.is_some() && !has_bits {
            format!("{code} has no number of bits: only tunstall, stt and dync have one")
        } else if self.bound.is_some() && code != Code::Dync {
            format!("{code} has no bound: only dync has one")
        } else if self.alpha.is_some_and(|alpha| !edge_guided::ALPHAS.contains(&alpha)) {
            "alpha must be from 1 to 65536".to_owned()
        } else if !variable_to_fixed::BITS.contains(&self.chosen_bits()) {
            "a codeword must have from 9 to 18 bits".to_owned()
        } else if has_net && self.frame_size > Some(edge_guided::MAX_FRAME as u64) {
            format!("a frame of {code} can have at most 256 MiB")
        } else if !(MIN_FRAME..=MAX_TEXT as u64).contains(&self.frame_size.unwrap_or(MIN_FRAME)) {
            "the size of a frame must be from 1 KiB to 1 GiB".to_owned()
        } else {
            return Ok(());
        };
        Err(io::Error::new(ErrorKind::InvalidInput, fault))
    }

    fn is_edge_guided(&self) -> bool {
        matches!(self.code.family(), Family::EdgeGuided { .. })
    }

    pub(super) fn frame_len(&self) -> usize {
        // A word net goes on learning long after a vocabulary has stopped.
        let usual = if self.is_edge_guided() { 128 << 20 } else { 32 << 20 };
        self.frame_size.map_or(usual, |bytes| bytes as usize)
    }

    pub(super) fn chosen_bits(&self) -> u32 {
        self.bits.unwrap_or(16)
    }

    pub(super) fn net_settings(&self, pairs: bool) -> edge_guided::Settings {
        edge_guided::Settings {
            pairs,
            policy: self.policy.unwrap_or_default(),
            alpha: self.alpha.unwrap_or(512),
            backend: self.backend.unwrap_or(Backend::Zstd),
        }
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
            Family::SemiStatic(_) if self.backend.is_some() => vec![etdc::HAS_BACKEND],
            _ => Vec::new(),
        };
        Header { code: self.code, settings }
    }
}
