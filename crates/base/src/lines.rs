//! Line numbers for readers that know only offsets.

/// Counts from the offset asked for last, so a pass over a text is linear.
pub struct Lines<'a> {
    text: &'a str,
    offset: usize,
    line: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Lines<'a> {
        Lines {
            text,
            offset: 0,
            line: 1,
        }
    }

    pub fn at(&mut self, offset: usize) -> usize {
        let offset = offset.min(self.text.len());
        let passed = &self.text.as_bytes()[self.offset.min(offset)..self.offset.max(offset)];
        let breaks = memchr::memchr_iter(b'\n', passed).count();
        if offset >= self.offset {
            self.line += breaks;
        } else {
            self.line -= breaks;
        }
        self.offset = offset;
        self.line
    }

    /// The line on which `part`, a slice of the text, begins.
    pub fn of(&mut self, part: &str) -> usize {
        self.at(part.as_ptr().addr() - self.text.as_ptr().addr())
    }
}
