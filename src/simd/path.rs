//! Chooses the vector instructions that the kernels use.

use std::sync::LazyLock;

/// A set of instructions. On one processor, a later one includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Path {
    Portable,
    #[cfg(target_arch = "aarch64")]
    Neon,
    /// With the bit instructions that came with it.
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// With its byte permutes.
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

fn widest() -> Path {
    #[cfg(target_arch = "aarch64")]
    if std::arch::is_aarch64_feature_detected!("neon") {
        return Path::Neon;
    }
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
    {
        let has_permutes = is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2");
        return if has_permutes { Path::Avx512 } else { Path::Avx2 };
    }
    Path::Portable
}

/// The widest that this processor has. Setting `DENSETEXT_PORTABLE` turns them all off, so that the
/// portable path can be tested anywhere.
#[inline]
pub(super) fn path() -> Path {
    static CHOSEN: LazyLock<Path> =
        LazyLock::new(|| match std::env::var_os("DENSETEXT_PORTABLE") {
            Some(_) => Path::Portable,
            None => widest(),
        });
    *CHOSEN
}

/// Whether [`Filter`](super::Filter) runs on vectors, and so is quicker than a scalar matcher.
#[inline]
pub(crate) fn has_vectors() -> bool {
    path() != Path::Portable
}

/// The name of the widest vector instructions that the kernels use here.
pub fn vector_path() -> &'static str {
    match path() {
        Path::Portable => "portable",
        #[cfg(target_arch = "aarch64")]
        Path::Neon => "NEON",
        #[cfg(target_arch = "x86_64")]
        Path::Avx2 => "AVX2",
        #[cfg(target_arch = "x86_64")]
        Path::Avx512 => "AVX-512",
    }
}
