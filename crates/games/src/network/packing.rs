//! A discrete state as a few words: each cell takes the bits that its range needs.

use super::{Network, Role};

#[derive(Clone, Copy)]
struct Field {
    address: usize,
    word: usize,
    shift: u32,
    mask: u64,
    min: i32,
}

pub(super) struct Packing {
    /// By word. No field crosses into the next.
    words: Vec<Vec<Field>>,
    /// By address, for the cells that are part of the state.
    fields: Vec<Option<Field>>,
}

impl Packing {
    pub fn new(network: &Network) -> Packing {
        let (mut words, mut fields) = (vec![Vec::new()], vec![None; network.cells.len()]);
        let mut used = 0;
        for (address, cell) in network.cells.iter().enumerate() {
            let bits = cell.range.count().next_power_of_two().ilog2();
            if bits == 0 || !matches!(cell.role, Role::Variable | Role::Location) {
                continue;
            }
            if used + bits > u64::BITS {
                words.push(Vec::new());
                used = 0;
            }
            let field = Field {
                address,
                word: words.len() - 1,
                shift: used,
                mask: (1 << bits) - 1,
                min: cell.range.min,
            };
            words[field.word].push(field);
            fields[address] = Some(field);
            used += bits;
        }
        Packing { words, fields }
    }

    /// In words.
    pub fn width(&self) -> usize {
        self.words.len()
    }

    /// The word that holds a cell and its bits there, if it takes any.
    pub fn bits(&self, address: usize) -> Option<(usize, u64)> {
        self.fields[address].map(|field| (field.word, field.mask << field.shift))
    }

    pub fn pack(&self, memory: &[i32]) -> Vec<u64> {
        let mut state = vec![0; self.width()];
        for field in self.words.iter().flatten() {
            self.write(&mut state, field.address, memory[field.address]);
        }
        state
    }

    #[inline]
    pub fn write(&self, state: &mut [u64], address: usize, value: i32) {
        if let Some(field) = &self.fields[address] {
            let bits = u64::from(value.abs_diff(field.min));
            debug_assert!(value >= field.min && bits <= field.mask);
            state[field.word] =
                state[field.word] & !(field.mask << field.shift) | bits << field.shift;
        }
    }

    /// Brings `memory` from the state `from` to the state `to`.
    pub fn unpack(&self, from: &[u64], to: &[u64], memory: &mut [i32]) {
        for ((fields, before), word) in self.words.iter().zip(from).zip(to) {
            if before != word {
                for field in fields {
                    // A field has at most 32 bits, and the sum is a value that `write` was given.
                    let bits = (word >> field.shift & field.mask) as u32;
                    memory[field.address] = field.min.wrapping_add_unsigned(bits);
                }
            }
        }
    }
}
