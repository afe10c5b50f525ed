//! Data files as people save them.

use std::io::Read;

use pixelift_io::{Cause, TableOptions, TableReader, TextEncoding};

/// Gives one byte at a time, as a slow pipe may.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(&mut buffer[..1])
    }
}

const WITH_HEADER: TableOptions =
    TableOptions { separator: None, has_header: true, decimal_comma: false, no_comments: false };

/// The header and the rows, with bars between the fields and numbers in one form.
fn read(bytes: &[u8], options: TableOptions) -> Result<String, Cause> {
    let mut reader = TableReader::new(TextEncoding::default().decode(Trickle(bytes)), options)?;
    let mut text = reader.headings().join("|");
    while reader.advance()?.is_some() {
        for column in 0..reader.width() {
            let field =
                reader.number(column)?.map_or_else(|| reader.text(column).into_owned(), |number| number.to_string());
            text = text + if column == 0 { "\n" } else { "|" } + &field;
        }
    }
    Ok(text)
}

#[test]
fn every_way_to_save_a_table_gives_the_same_rows() {
    const CLEAN: &str = "n,tree,height\n1,érable,12.5\n2,silver birch,-7\n3,ash,0.25\n";
    let utf16 =
        |order: fn(u16) -> [u8; 2]| format!("\u{feff}{CLEAN}").encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let texts = [
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " , "),
        CLEAN.replace("silver birch", "\"silver birch\"").replace(',', "   "),
        CLEAN.replace("12.5", "\"1.25e1\"").replace("-7", "\u{2212}7"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n# remark\n"),
        CLEAN.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\""))).collect(),
        CLEAN.trim_end().into(),
        format!("\u{feff}{CLEAN}"),
        format!("Trees in 2024\n\n{CLEAN}"),
        format!("Trees,,\n{CLEAN}"),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]) {
        assert_eq!(
            read(&bytes, WITH_HEADER).unwrap(),
            CLEAN.trim_end().replace(',', "|"),
            "{:?}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn quotes_hold_separators_quotes_and_line_ends() {
    assert_eq!(read(b"a,b\n1,\"x, \"\"y\"\"\nz\"\n2,\n", WITH_HEADER).unwrap(), "a|b\n1|x, \"y\"\nz\n2|");
    assert!(read(b"a,b\n1,\"open\n2,3\n", WITH_HEADER).unwrap_err().to_string().contains("quote is not closed"));
}

#[test]
fn a_comma_in_a_number_is_never_guessed() {
    for text in ["1;2,5\n2;3,5\n", "1 2,5\n2 3,5\n", "1\t2,5\n2\t3,5\n", "1,\"2,5\"\n2,\"3,5\"\n"] {
        assert!(
            read(text.as_bytes(), TableOptions::default()).unwrap_err().to_string().contains("--decimal-comma"),
            "{text}"
        );
        let options = TableOptions { decimal_comma: true, ..TableOptions::default() };
        assert_eq!(read(text.as_bytes(), options).unwrap(), "\n1|2.5\n2|3.5", "{text}");
    }
    assert!(read(b"1;1,234.5\n", TableOptions::default()).unwrap_err().to_string().contains("thousands"));
    assert_eq!(TableReader::new(&b"1,5\n2,25\n"[..], TableOptions::default()).unwrap().take_notes().len(), 1);
    assert!(
        TableReader::new(&b"a,b\n1,2,5\n2,3,5\n"[..], WITH_HEADER).unwrap().take_notes()[0].contains("decimal comma")
    );
}

#[test]
fn what_is_not_text_is_refused() {
    assert!(read(b"PK\x03\x04\x14\0\0\0", WITH_HEADER).unwrap_err().to_string().contains("not text"));
}

#[test]
fn decimal_commas_do_not_cut_a_single_column() {
    let options = TableOptions { decimal_comma: true, ..WITH_HEADER };
    for heading in ["Wert", "Masse, in kg"] {
        let text = format!("{heading}\n1,5\n2\n-3,75\n");
        assert!(read(text.as_bytes(), options).unwrap().ends_with("\n1.5\n2\n-3.75"), "{heading}");
    }
    assert_eq!(read(b"a,b\n1,2\n3,4\n", options).unwrap(), "a|b\n1|2\n3|4");
    let notes = TableReader::new(&b"Wert\n1,5\n2,25\n"[..], TableOptions::default()).unwrap().take_notes();
    assert!(notes[0].contains("--decimal-comma"));
}

#[test]
fn a_quoted_line_break_makes_no_row_with_any_separator() {
    for mark in ["\t", ",", ";", "|", " "] {
        let text = "id_note_mass\n1_\"days\n\n# 7 8 9\"_10\n2_ok_20\n".replace('_', mark);
        assert_eq!(
            read(text.as_bytes(), WITH_HEADER).unwrap(),
            "id|note|mass\n1|days\n\n# 7 8 9|10\n2|ok|20",
            "{mark}"
        );
    }
    assert_eq!(read(b"1 \"a\n2 \"b\n", TableOptions::default()).unwrap(), "\n1|a\n2|b");
}

#[test]
fn an_error_cell_starts_a_row_and_a_comment_may_be_the_header() {
    assert_eq!(read(b"a,b\n#N/A,1\n#DIV/0!,2\n#NAME of it\n", WITH_HEADER).unwrap(), "a|b\n#N/A|1\n#DIV/0!|2");
    assert_eq!(read(b"# made today by me\n# x y\n1 2\n3 4\n", WITH_HEADER).unwrap(), "x|y\n1|2\n3|4");
    assert_eq!(read(b"#,name\n1,ash\n", WITH_HEADER).unwrap(), "#|name\n1|ash");
    assert_eq!(read(b"# two words\nx y\n1 2\n", WITH_HEADER).unwrap(), "x|y\n1|2");
}

#[test]
fn full_width_digits_are_digits() {
    assert_eq!(read("1 －１２．５\n".as_bytes(), TableOptions::default()).unwrap(), "\n1|-12.5");
}
