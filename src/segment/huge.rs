//! Tables that are read all over, in huge pages where the system has them.
//!
//! In small pages, each read of a rare entry would cost a walk of the page tables too.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

pub(crate) enum HugeVec<T> {
    Small(Vec<T>),
    /// The memory, and the number of items.
    Mapped(MmapMut, usize),
}

impl<T: Pod> HugeVec<T> {
    pub(crate) fn zeroed(len: usize) -> HugeVec<T> {
        let bytes = len * size_of::<T>();
        let memory =
            (bytes >= HUGE_PAGE).then(|| MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE)));
        let Some(Ok(memory)) = memory else { return HugeVec::Small(vec![T::zeroed(); len]) };
        // Without huge pages it is only slower.
        #[cfg(target_os = "linux")]
        let _ = memory.advise(memmap2::Advice::HugePage);
        HugeVec::Mapped(memory, len)
    }

    /// The first `len` of `items`.
    pub(crate) fn of(len: usize, items: impl Iterator<Item = T>) -> HugeVec<T> {
        let mut all = HugeVec::zeroed(len);
        all.iter_mut().zip(items).for_each(|(own, item)| *own = item);
        all
    }
}

impl<T: Pod> Deref for HugeVec<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            HugeVec::Small(items) => items,
            HugeVec::Mapped(memory, len) => bytemuck::cast_slice(&memory[..len * size_of::<T>()]),
        }
    }
}

impl<T: Pod> DerefMut for HugeVec<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            HugeVec::Small(items) => items,
            HugeVec::Mapped(memory, len) => {
                bytemuck::cast_slice_mut(&mut memory[..*len * size_of::<T>()])
            }
        }
    }
}
