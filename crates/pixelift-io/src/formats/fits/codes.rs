//! Two of the codes for the integers of a tile: Rice's, and the run lengths of IRAF's masks.

/// Bits from the most significant on.
struct Bits<'a> {
    bytes: &'a [u8],
    /// The bits that are read ahead, at the low end, and their number.
    held: u64,
    count: u32,
}

impl Bits<'_> {
    /// The next `count` bits, at most 32.
    fn take(&mut self, count: u32) -> Option<u32> {
        while self.count < count {
            self.held = self.held << 8 | u64::from(*self.bytes.split_off_first()?);
            self.count += 8;
        }
        self.count -= count;
        let value = self.held >> self.count;
        self.held &= (1 << self.count) - 1;
        Some(value as u32)
    }

    /// The number of zeros before the next one, which is skipped.
    fn zeros(&mut self) -> Option<u32> {
        let mut zeros = 0u32;
        while self.held == 0 {
            zeros = zeros.wrapping_add(self.count);
            (self.held, self.count) = ((*self.bytes.split_off_first()?).into(), 8);
        }
        let place = self.held.ilog2();
        zeros = zeros.wrapping_add(self.count - 1 - place);
        (self.held, self.count) = (self.held ^ 1 << place, place);
        Some(zeros)
    }
}

/// Decodes integers of `size` bytes: 1, 2 or 4. Each block of differences starts with the number of their low bits
/// that are stored plainly, plus 1; 0 means that all are 0, and the greatest code that all bits are stored plainly.
pub fn decode(bytes: &[u8], size: usize, block: usize, out: &mut [i64]) -> Option<()> {
    let (code_bits, plain) = match size {
        1 => (3, 7),
        2 => (4, 15),
        _ => (5, 26),
    };
    let (mut bits, width) = (Bits { bytes, held: 0, count: 0 }, 8 * size as u32);
    let mut last = bits.take(width)?;
    for block in out.chunks_mut(block) {
        let code = bits.take(code_bits)?;
        for value in block {
            let folded = match code {
                0 => 0,
                _ if code == plain => bits.take(width)?,
                _ => bits.zeros()? << (code - 1) | bits.take(code - 1)?,
            };
            // Even numbers are steps up, and odd ones steps down.
            last = last.wrapping_add(folded >> 1 ^ (folded & 1).wrapping_neg());
            *value = match size {
                1 => (last as u8).into(),
                2 => (last as i16).into(),
                _ => (last as i32).into(),
            };
        }
    }
    Some(())
}

/// Decodes a line list into zeros. After its header, each word is an instruction in four bits and a number in twelve.
pub fn decode_runs(bytes: &[u8], mut out: &mut [i64]) -> Option<()> {
    let words: Vec<_> = bytes.as_chunks().0.iter().map(|&word| i64::from(i16::from_be_bytes(word))).collect();
    let (start, end) = match words[..] {
        [_, _, end, ..] if end > 0 => (3, end),
        [_, start, _, low, high, ..] => (start, (high << 15) + low),
        _ => return None,
    };
    let (mut words, mut level) = (words.get(start as usize..end as usize)?.iter(), 1);
    while let Some(word) = words.next() {
        let (code, number) = (word >> 12, word & 0xfff);
        match code {
            1 => level = (words.next()? << 12) + number,
            2 | 6 => level += number,
            3 | 7 => level -= number,
            _ => {}
        }
        let (zeros, filled) = match code {
            0 => (number, 0),
            4 => (0, number),
            5 => ((number - 1).max(0), 1),
            6 | 7 => (0, 1),
            _ => (0, 0),
        };
        out.split_off_mut(..out.len().min(zeros as usize))?;
        out.split_off_mut(..out.len().min(filled as usize))?.fill(level);
    }
    Some(())
}
