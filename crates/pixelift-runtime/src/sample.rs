//! The types that an image's samples can have.

use std::fmt;

/// The type of an image's samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SampleType {
    /// 8-bit unsigned integers.
    U8,
    /// 16-bit unsigned integers.
    U16,
    /// 16-bit signed integers.
    I16,
    /// 32-bit signed integers.
    I32,
    /// Single-precision floats.
    F32,
    /// Double-precision floats.
    F64,
}

/// Evaluates `$body` with `$T` standing for the Rust type of a [`SampleType`].
#[macro_export]
macro_rules! with_type {
    ($kind:expr, $T:ident => $body:expr) => {
        match $kind {
            $crate::SampleType::U8 => {
                type $T = u8;
                $body
            }
            $crate::SampleType::U16 => {
                type $T = u16;
                $body
            }
            $crate::SampleType::I16 => {
                type $T = i16;
                $body
            }
            $crate::SampleType::I32 => {
                type $T = i32;
                $body
            }
            $crate::SampleType::F32 => {
                type $T = f32;
                $body
            }
            _ => {
                type $T = f64;
                $body
            }
        }
    };
}

impl SampleType {
    /// Bytes in one sample.
    pub fn size(self) -> usize {
        with_type!(self, T => size_of::<T>())
    }

    /// The least and greatest value of an integer type; `None` for floats.
    pub fn range(self) -> Option<(f64, f64)> {
        match self {
            Self::U8 => Some((0.0, 255.0)),
            Self::U16 => Some((0.0, 65535.0)),
            Self::I16 => Some((-32768.0, 32767.0)),
            Self::I32 => Some((f64::from(i32::MIN), f64::from(i32::MAX))),
            Self::F32 | Self::F64 => None,
        }
    }

    /// The narrowest float type that holds every value of this one.
    pub fn float(self) -> Self {
        if matches!(self, Self::I32 | Self::F64) { Self::F64 } else { Self::F32 }
    }
}

impl fmt::Display for SampleType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(with_type!(self, T => std::any::type_name::<T>()))
    }
}

mod sealed {
    pub trait Sealed: bytemuck::Pod {}
}

/// A Rust type that samples can have: `u8`, `u16`, `i16`, `i32`, `f32` or `f64`.
pub trait Sample: sealed::Sealed + PartialOrd + Into<f64> + Default + fmt::Debug + Send + Sync {
    /// The same type as a value.
    const TYPE: SampleType;

    /// The nearest sample. For integers, halves go away from zero, the range clamps, and NaN is 0.
    fn from_f64(value: f64) -> Self;

    #[doc(hidden)]
    fn wrap(samples: Vec<Self>) -> Samples;

    #[doc(hidden)]
    fn unwrap(samples: Samples) -> Result<Vec<Self>, Samples>;
}

macro_rules! sample {
    ($($type:ident $name:ident $convert:expr;)*) => {$(
        impl sealed::Sealed for $type {}

        impl Sample for $type {
            const TYPE: SampleType = SampleType::$name;

            #[inline]
            fn from_f64(value: f64) -> Self {
                $convert(value) as $type
            }

            fn wrap(samples: Vec<Self>) -> Samples {
                Samples::$name(samples)
            }

            fn unwrap(samples: Samples) -> Result<Vec<Self>, Samples> {
                match samples {
                    Samples::$name(samples) => Ok(samples),
                    other => Err(other),
                }
            }
        }
    )*};
}

/// Adds just under a half, so that truncation then rounds with halves away from zero.
#[inline]
fn nudge(value: f64) -> f64 {
    value + 0.5f64.next_down().copysign(value)
}

sample! {
    u8 U8 nudge;
    u16 U16 nudge;
    i16 I16 nudge;
    i32 I32 nudge;
    f32 F32 std::convert::identity;
    f64 F64 std::convert::identity;
}

/// Samples of any one type.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Samples {
    U8(Vec<u8>),
    U16(Vec<u16>),
    I16(Vec<i16>),
    I32(Vec<i32>),
    F32(Vec<f32>),
    F64(Vec<f64>),
}

/// Evaluates `$body` with `$v` bound to the vector inside a [`Samples`].
#[macro_export]
macro_rules! with_samples {
    ($samples:expr, $v:ident => $body:expr) => {
        match $samples {
            $crate::Samples::U8($v) => $body,
            $crate::Samples::U16($v) => $body,
            $crate::Samples::I16($v) => $body,
            $crate::Samples::I32($v) => $body,
            $crate::Samples::F32($v) => $body,
            $crate::Samples::F64($v) => $body,
        }
    };
}

impl Samples {
    /// The type of the samples.
    pub fn sample_type(&self) -> SampleType {
        fn of<T: Sample>(_: &[T]) -> SampleType {
            T::TYPE
        }
        with_samples!(self, v => of(v))
    }
}
