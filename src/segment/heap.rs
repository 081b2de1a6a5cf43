//! Gives freed memory back to the system.

#![allow(unsafe_code)]

/// glibc keeps what a segment's batches took, scattered over the heaps of several threads, and the
/// next segment's large arrays come on top. A long build would drift to half again its budget.
pub(crate) fn release() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: this is glibc's signature. The function takes any number, locks what it touches,
        // and moves nothing that is in use.
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}
