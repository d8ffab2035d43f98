//! Zeroed memory that goes straight back to the system when it is dropped.

use std::io;
use std::ops::{Deref, DerefMut};

use memmap2::{MmapMut, MmapOptions};

const HUGE_PAGE: usize = 2 << 20;

#[derive(Default)]
pub struct Pages {
    map: Option<MmapMut>,
    /// The bytes in use, which start on a huge page if they can fill one.
    used: std::ops::Range<usize>,
}

impl Pages {
    pub fn new(bytes: usize) -> io::Result<Self> {
        if bytes < HUGE_PAGE {
            // Filled at once: a page that is first read and then written would fault twice, and stop all cores.
            return Ok(Self { map: Some(MmapOptions::new().len(bytes).populate().map_anon()?), used: 0..bytes });
        }
        let map = MmapMut::map_anon(bytes + HUGE_PAGE)?;
        let start = map.as_ptr().align_offset(HUGE_PAGE);
        // Random access to a large table is bound by the TLB. Without huge pages it is only slower.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(memmap2::Advice::HugePage, start, bytes);
        Ok(Self { map: Some(map), used: start..start + bytes })
    }

    /// Gives back the whole huge pages among the first `bytes`, which are no longer needed.
    pub fn release(&mut self, bytes: usize) {
        if let Some(map) = self.map.as_ref().filter(|_| bytes >= HUGE_PAGE) {
            // SAFETY: the mapping is private and anonymous, and `&mut self` shows that nothing borrows from it.
            let _ = unsafe {
                map.unchecked_advise_range(
                    memmap2::UncheckedAdvice::DontNeed,
                    self.used.start,
                    bytes / HUGE_PAGE * HUGE_PAGE,
                )
            };
        }
    }
}

impl Deref for Pages {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.map.as_deref().unwrap_or_default()[self.used.clone()]
    }
}

impl DerefMut for Pages {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.map.as_deref_mut().unwrap_or_default()[self.used.clone()]
    }
}

/// Makes the system provide these bytes, which are still zero, before they are first read. Fails once `stop` is true.
pub fn touch(bytes: &mut [u8], stop: super::Stop) -> io::Result<()> {
    for (number, piece) in bytes.chunks_mut(8 * HUGE_PAGE).enumerate() {
        if number > 0 && stop() {
            return Err(io::ErrorKind::Interrupted.into());
        }
        piece.iter_mut().step_by(4096).for_each(|byte| *std::hint::black_box(byte) = 0);
    }
    Ok(())
}

/// Asks for the cache line at `offset`, which will soon be needed.
#[inline(always)]
pub fn prefetch<T>(items: &[T], offset: usize) {
    let address = items.as_ptr().wrapping_add(offset);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Maps an evenly spread word onto `0..count`, keeping the order.
#[inline(always)]
pub fn scale(word: u64, count: usize) -> usize {
    ((u128::from(word) * count as u128) >> 64) as usize
}
