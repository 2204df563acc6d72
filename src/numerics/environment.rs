//! The floating-point environment. A host may trap exceptions, flush subnormal numbers or round another way, and the
//! library's code assumes none of that.

/// Runs `body` in the default environment, and then restores the thread's own, flags included. A thread that is started
/// meanwhile inherits the default.
pub(crate) fn in_default_environment<R>(body: impl FnOnce() -> R) -> R {
    struct Restore(Registers);
    impl Drop for Restore {
        fn drop(&mut self) {
            write(self.0);
        }
    }
    // Arithmetic cannot be moved out of a call that is not inlined.
    #[inline(never)]
    fn run<R>(body: impl FnOnce() -> R) -> R {
        std::hint::black_box(std::hint::black_box(body)())
    }
    let _restore = Restore(read());
    write(DEFAULT);
    run(body)
}

#[cfg(target_arch = "x86_64")]
use x86_64::*;
#[cfg(target_arch = "x86_64")]
mod x86_64 {
    /// MXCSR.
    pub type Registers = u32;
    pub const DEFAULT: Registers = 0x1f80;

    pub fn read() -> Registers {
        let mut value = 0;
        // SAFETY: it writes four bytes to `value`.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut value, options(nostack, preserves_flags)) };
        value
    }

    pub fn write(value: Registers) {
        // SAFETY: the value is the default, or the caller's own, which is put back as the call ends.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const value, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
use aarch64::*;
#[cfg(target_arch = "aarch64")]
mod aarch64 {
    /// FPCR and FPSR.
    pub type Registers = [u64; 2];
    pub const DEFAULT: Registers = [0; 2];

    pub fn read() -> Registers {
        let (control, status);
        // SAFETY: it only reads two registers.
        unsafe { std::arch::asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack)) };
        [control, status]
    }

    pub fn write([control, status]: Registers) {
        // SAFETY: the values are the default, or the caller's own, which are put back as the call ends.
        unsafe { std::arch::asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
use other::*;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod other {
    pub type Registers = ();
    pub const DEFAULT: Registers = ();

    pub fn read() {}

    pub fn write((): Registers) {}
}
