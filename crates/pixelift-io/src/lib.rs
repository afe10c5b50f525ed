//! Image files and streams for pixelift, and their metadata.
//!
//! - [`read()`] and [`decode`] give a [`Picture`]; the content decides the format.
//! - [`write()`] replaces a file in one step, and [`encode`] writes to any writer. To replace several files or none,
//!   [`stage`] each and then [`Output::commit`] each. A Ctrl-C handler calls [`abandon_outputs`].
//! - [`FrameReader`] and [`FrameWriter`] do the same a frame at a time, for pipes and animations.
//! - Writers pass on only the metadata that is still true of the image; its [`Lineage`] tells them what is a copy.
//!
//! This crate is internal to `pixelift` and promises no stability.

#![forbid(unsafe_code)]

mod arrange;
mod beside;
mod conform;
mod directory;
mod error;
mod exif;
mod format;
mod formats;
mod keep;
mod meaning;
mod meta;
mod metadata;
mod output;
mod read;
mod samples;
mod source;
mod stream;
mod table;
mod text;
mod write;

pub use error::{Cause, Error};
pub use format::Format;
pub use formats::y4m::Matrix;
pub use keep::Note;
pub use meta::{Conflict, Grid, Lineage};
pub use metadata::{Chroma, Metadata, Picture, Rate, Resolution, Tag, Video};
pub use output::{Output, abandon_outputs};
pub use read::{ReadOptions, decode, file_of, read};
pub use stream::{FrameReader, FrameWriter};
pub use table::{TableOptions, TableReader};
pub use text::TextEncoding;
pub use write::{WriteOptions, encode, stage, write};
