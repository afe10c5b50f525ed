//! The processor's mode for floating point, which other code in the process may have changed.
//!
//! A library that was built for fast maths sets the flags that flush subnormal numbers to zero as it loads, and new
//! threads inherit them.
#![allow(unsafe_code)]

/// Does `work` in the mode that the compiler assumes: rounding to nearest, with subnormal numbers, and without traps.
/// The thread's own mode comes back afterwards, even after a panic.
pub fn with_standard_floats<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(mode::Bits);
    impl Drop for Restore {
        fn drop(&mut self) {
            // SAFETY: this is the mode that the thread had.
            unsafe { mode::set(self.0) };
        }
    }
    /// A call keeps the arithmetic from being moved across the changes of mode.
    #[inline(never)]
    fn apart<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    let own = mode::get();
    let _restore = (own & mode::CONTROL != mode::STANDARD).then(|| {
        // SAFETY: this is the mode that all Rust code assumes.
        unsafe { mode::set(own & !mode::CONTROL | mode::STANDARD) };
        Restore(own)
    });
    apart(work)
}

#[cfg(target_arch = "x86_64")]
mod mode {
    use std::arch::asm;

    pub(super) type Bits = u32;
    /// All of MXCSR but the flags that record exceptions.
    pub(super) const CONTROL: Bits = 0xffc0;
    /// Every exception is masked.
    pub(super) const STANDARD: Bits = 0x1f80;

    pub(super) fn get() -> Bits {
        let mut bits = 0;
        // SAFETY: it writes four bytes to `bits`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut bits, options(nostack, preserves_flags)) };
        bits
    }

    /// # Safety
    /// The code that runs next must expect this mode.
    pub(super) unsafe fn set(bits: Bits) {
        // SAFETY: it reads four bytes from `bits`.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const bits, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod mode {
    use std::arch::asm;

    pub(super) type Bits = u64;
    /// All of FPCR.
    pub(super) const CONTROL: Bits = Bits::MAX;
    pub(super) const STANDARD: Bits = 0;

    pub(super) fn get() -> Bits {
        let bits;
        // SAFETY: reading the register has no effect.
        unsafe { asm!("mrs {}, fpcr", out(reg) bits, options(nostack, preserves_flags)) };
        bits
    }

    /// # Safety
    /// The code that runs next must expect this mode.
    pub(super) unsafe fn set(bits: Bits) {
        // SAFETY: the caller vouches for the mode.
        unsafe { asm!("msr fpcr, {}", in(reg) bits, options(nostack, preserves_flags)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod mode {
    pub(super) type Bits = u32;
    pub(super) const CONTROL: Bits = 0;
    pub(super) const STANDARD: Bits = 0;

    pub(super) fn get() -> Bits {
        STANDARD
    }

    /// # Safety
    /// There is nothing to uphold.
    pub(super) unsafe fn set(_: Bits) {}
}
