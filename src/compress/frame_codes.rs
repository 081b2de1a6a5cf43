//! Which function serves each code that works in frames.

use std::io;
use std::sync::Arc;

use super::backend::etdc;
use super::code::Family;
use super::frame::{BlockDecoder, Frame};
use super::packet::Header;
use super::semi_static::{self, Scheme};
use super::variable_to_fixed::{self, Dictionary};
use super::{Options, damaged, edge_guided, too_new};

/// Codes `text`, which is not empty.
pub(super) fn encode(text: &[u8], options: &Options) -> io::Result<Frame> {
    match options.code.family() {
        Family::SemiStatic(scheme) => match options.backend {
            Some(backend) => etdc::encode(text, backend),
            None => semi_static::encode(text, scheme),
        },
        Family::EdgeGuided { pairs } => edge_guided::encode(text, options.net_settings(pairs)),
        Family::VariableToFixed(construction) => {
            variable_to_fixed::encode(text, construction, options.chosen_bits(), options.bound)
        }
        Family::Dynamic(_) => unreachable!("a dynamic code has no frames"),
    }
}

/// Reads the model of a frame that has `text_len` bytes of text.
pub(super) fn open(
    header: &Header,
    model: &[u8],
    text_len: usize,
) -> io::Result<Arc<dyn BlockDecoder>> {
    match (header.code.family(), header.settings.as_slice()) {
        (Family::SemiStatic(scheme), []) => {
            Ok(Arc::new(semi_static::Decoder::open(model, scheme, text_len)?))
        }
        (Family::SemiStatic(scheme @ Scheme::EndTagged), [etdc::HAS_BACKEND]) => {
            Ok(Arc::new(etdc::Decoder(semi_static::Decoder::open(model, scheme, text_len)?)))
        }
        (Family::EdgeGuided { .. }, []) if model.is_empty() => Ok(Arc::new(edge_guided::Decoder)),
        (Family::VariableToFixed(_), []) => Ok(Arc::new(Dictionary::read(model)?)),
        (_, []) => Err(damaged("the code has no such model")),
        _ => Err(too_new(&format!("it has new settings of {}", header.code))),
    }
}
