//! The values of numbers and strings.

/// The value of a number as it is written: decimal, or whole after `0x` or `0b`.
pub(crate) fn number(text: &str) -> Option<f64> {
    let whole = |digits: &str, radix: u32| {
        let value = |sum: f64, digit: char| Some(sum * f64::from(radix) + f64::from(digit.to_digit(radix)?));
        let exact = u128::from_str_radix(digits, radix).ok().map(|value| value as f64);
        exact.or_else(|| digits.chars().try_fold(0.0, value).filter(|_| !digits.is_empty()))
    };
    match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => whole(&text[2..], 16),
        [b'0', b'b' | b'B', ..] => whole(&text[2..], 2),
        _ => text.parse().ok(),
    }
}

/// The value of `inf`, `infinity` and `nan`, in any case.
pub(crate) fn named_number(name: &str) -> Option<f64> {
    let named = [("inf", f64::INFINITY), ("infinity", f64::INFINITY), ("nan", f64::NAN)];
    named.into_iter().find(|(other, _)| name.eq_ignore_ascii_case(other)).map(|(_, value)| value)
}

/// The bytes between a string's quotes, with C's escapes. As in C, a zero ends it.
pub(crate) fn string(mut text: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len());
    while !text.is_empty() {
        if let [b'\\', letter @ (b'u' | b'U'), digit, ..] = text
            && digit.is_ascii_hexdigit()
        {
            let (point, len) = code(text, 2, 16, if *letter == b'u' { 4 } else { 8 });
            bytes.extend(char::from_u32(point).unwrap_or(char::REPLACEMENT_CHARACTER).to_string().bytes());
            text = &text[len..];
            continue;
        }
        let (byte, len) = match text {
            [b'\\', b'0'..=b'7', ..] => code(text, 1, 8, 3),
            [b'\\', b'x', digit, ..] if digit.is_ascii_hexdigit() => code(text, 2, 16, 2),
            [b'\\', letter, ..] => (escape(*letter).into(), 2),
            _ => (text[0].into(), 1),
        };
        if byte as u8 == 0 {
            break;
        }
        bytes.push(byte as u8);
        text = &text[len..];
    }
    bytes
}

/// The number that at most `most` digits from `start` on stand for, and where they end.
fn code(text: &[u8], start: usize, radix: u32, most: usize) -> (u32, usize) {
    let digits = text[start..].iter().take(most).map_while(|&digit| char::from(digit).to_digit(radix));
    digits.fold((0, start), |(value, end), digit| (value * radix + digit, end + 1))
}

fn escape(letter: u8) -> u8 {
    match letter {
        b'a' => 7,
        b'b' => 8,
        b't' => b'\t',
        b'n' => b'\n',
        b'v' => 11,
        b'f' => 12,
        b'r' => b'\r',
        b'e' => 27,
        other => other,
    }
}
