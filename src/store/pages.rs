//! Zeroed memory that goes straight back to the system when it is dropped.

use std::io;

use memmap2::MmapMut;

#[derive(Default)]
pub struct Pages(Option<MmapMut>);

impl Pages {
    pub fn new(bytes: usize) -> io::Result<Self> {
        let pages = MmapMut::map_anon(bytes)?;
        // Random access to a large table is bound by the TLB. Without huge pages it is only slower.
        #[cfg(target_os = "linux")]
        let _ = pages.advise(memmap2::Advice::HugePage);
        Ok(Self(Some(pages)))
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        self.0.as_deref().unwrap_or_default()
    }

    #[inline(always)]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        self.0.as_deref_mut().unwrap_or_default()
    }

    /// Asks for the cache line at `offset`, which will soon be needed.
    #[inline(always)]
    pub fn prefetch(&self, offset: usize) {
        let address = self.bytes().as_ptr().wrapping_add(offset);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch reads nothing and cannot fault, whatever the address.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = address;
    }
}

/// Maps an evenly spread word onto `0..count`, keeping the order.
#[inline(always)]
pub fn scale(word: u64, count: usize) -> usize {
    ((u128::from(word) * count as u128) >> 64) as usize
}
