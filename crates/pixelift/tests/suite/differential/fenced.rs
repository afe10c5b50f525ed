//! Buffers with a page that faults directly before or after them.
#![allow(unsafe_code)]

use memmap2::MmapMut;
use pixelift::Sample;

/// At least any system's page size.
const PAGE: usize = 64 << 10;

pub struct Fenced {
    pages: MmapMut,
    used: std::ops::Range<usize>,
}

impl Fenced {
    /// A buffer of `bytes` that touches the fence at its end, or else at its start.
    pub fn new(bytes: usize, at_end: bool) -> Self {
        // QEMU 7.2 reads 16 bytes for a `cvtdq2pd` of 8, and so faults where a processor does not.
        let gap = if std::env::var_os("PIXELIFT_EMULATED").is_some() { 8 } else { 0 };
        let inner = (bytes + gap).next_multiple_of(PAGE);
        let mut pages = MmapMut::map_anon(inner + 2 * PAGE).unwrap();
        #[cfg(unix)]
        for fence in [0, PAGE + inner] {
            // SAFETY: the page belongs to this mapping, and `samples` hands out only what lies between the fences.
            assert_eq!(unsafe { libc::mprotect(pages.as_mut_ptr().add(fence).cast(), PAGE, libc::PROT_NONE) }, 0);
        }
        let start = PAGE + if at_end { inner - bytes - gap } else { 0 };
        Self { pages, used: start..start + bytes }
    }

    pub fn samples<T: Sample + bytemuck::Pod>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.pages[self.used.clone()])
    }
}
