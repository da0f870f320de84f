//! Postgres has no ragged arrays, so a list of arrays is sent as one, with the bounds of each for `array[first:last]`.

pub(crate) struct Flat<T> {
    pub items: Vec<T>,
    pub firsts: Vec<i32>,
    pub lasts: Vec<i32>,
}

impl<T> Default for Flat<T> {
    fn default() -> Self {
        Self { items: Vec::new(), firsts: Vec::new(), lasts: Vec::new() }
    }
}

impl<T> Flat<T> {
    pub fn push(&mut self, array: impl IntoIterator<Item = T>) {
        self.firsts.push(self.items.len() as i32 + 1);
        self.items.extend(array);
        self.lasts.push(self.items.len() as i32);
    }
}
