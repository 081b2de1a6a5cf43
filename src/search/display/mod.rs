//! Shows matches as readable text, which is decoded in place.

pub(super) mod concordance;
pub(super) mod excerpt;
pub(super) mod matched;
pub(super) mod sample;
pub(super) mod snippet;
pub(super) mod sorted;
