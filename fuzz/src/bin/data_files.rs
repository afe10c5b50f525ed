//! The data files of `using`. The first byte holds the options.
#![no_main]

use pixelift_io::{TableOptions, TableReader};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&flags, file)) = bytes.split_first() else { return };
    let separator = b",;\t ".get(usize::from(flags >> 2 & 7)).copied();
    let options = TableOptions {
        separator,
        has_header: flags & 1 != 0,
        decimal_comma: flags & 2 != 0,
        no_comments: flags & 32 != 0,
    };
    let Ok(mut reader) = TableReader::new(file, options) else { return };
    let mut line = 0;
    while let Ok(Some(_)) = reader.advance() {
        assert!(std::mem::replace(&mut line, reader.line()) < line, "rows come in the order of their lines");
        for column in 0..=reader.width() {
            let text = reader.text(column);
            assert!(!matches!(reader.number(column), Ok(Some(_))) || !text.is_empty());
        }
    }
});
