//! Finds a row by name, in a hash table that is made when pixelift is built.

use super::{FAMILIES, Form, Row};

/// Several times the number of names.
const SLOTS: usize = 2048;

/// The family, the row in it and the name in that, for each name at or after the slot of its hash.
static TABLE: [Option<[u8; 3]>; SLOTS] = table();

const fn slot_of(name: &str) -> usize {
    let (bytes, mut hash, mut at) = (name.as_bytes(), 0_u32, 0);
    while at < bytes.len() {
        hash = (hash ^ bytes[at] as u32).wrapping_mul(0x9E37_79B1);
        at += 1;
    }
    (hash >> 16) as usize % SLOTS
}

const fn table() -> [Option<[u8; 3]>; SLOTS] {
    let (mut table, [mut family, mut row, mut name]) = ([None; SLOTS], [0_u8; 3]);
    while (family as usize) < FAMILIES.len() {
        let rows = FAMILIES[family as usize].1;
        if row as usize == rows.len() {
            (family, row) = (family + 1, 0);
        } else if name as usize == rows[row as usize].names.len() {
            (row, name) = (row + 1, 0);
        } else {
            let mut slot = slot_of(rows[row as usize].names[name as usize]);
            while table[slot].is_some() {
                slot = (slot + 1) % SLOTS;
            }
            table[slot] = Some([family, row, name]);
            name += 1;
        }
    }
    table
}

/// The function, or else the variable, of this name, and which of its names that is.
pub(crate) fn find(name: &str, variable: bool) -> Option<(&'static Row, usize)> {
    (slot_of(name)..).map_while(|slot| TABLE[slot % SLOTS]).find_map(|entry| {
        let [family, row, position] = entry.map(usize::from);
        let row = &FAMILIES[family].1[row];
        let fits = match row.form {
            Form::Eager(_) | Form::Lazy(_) => !variable,
            Form::Variable(_) => variable,
            Form::Syntax => false,
        };
        (fits && row.names[position] == name).then_some((row, position))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_leads_to_its_own_row() {
        for row in super::super::rows().filter(|row| !matches!(row.form, Form::Syntax)) {
            for (position, name) in row.names.iter().enumerate() {
                let found = find(name, matches!(row.form, Form::Variable(_)));
                assert_eq!(found.map(|(row, position)| (row.help, position)), Some((row.help, position)), "{name}");
            }
        }
    }
}
