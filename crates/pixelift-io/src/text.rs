//! The one way from bytes to text, for data files and formulas alike.

use std::io::Read;

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;

/// The encoding of a text that has no byte-order mark; by default UTF-8.
#[derive(Clone, Copy, Debug)]
pub struct TextEncoding(&'static Encoding);

impl Default for TextEncoding {
    fn default() -> Self {
        Self(encoding_rs::UTF_8)
    }
}

impl TextEncoding {
    /// The encoding that has this name on the web, such as `latin1` or `shift_jis`.
    pub fn named(name: &str) -> Option<Self> {
        Encoding::for_label_no_replacement(name.as_bytes()).map(Self)
    }

    /// The text of `source` in UTF-8. What is not valid becomes [`char::REPLACEMENT_CHARACTER`].
    pub fn decode<R: Read>(self, source: R) -> impl Read + use<R> {
        DecodeReaderBytesBuilder::new().encoding(Some(self.0)).bom_override(true).build(source)
    }
}
