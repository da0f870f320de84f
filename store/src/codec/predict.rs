//! Guesses a signal's next value from those before it, so that only the miss need be stored.
//!
//! All arithmetic wraps, and is the same on both sides. So a poor guess costs space, and never a value.

/// Levels and slopes are kept in 256ths.
const FRACTION: u32 = 8;
/// A miss this large is a step and not noise, so the level goes straight to it.
const STEP: u64 = 40 << FRACTION;

#[derive(Clone, Copy)]
pub struct Method {
    /// The level moves by this power of a half of each miss. With 0 it is the value before.
    smoothing: u32,
    /// Also follows a slope, one for each state: pressure rises on load and falls off it.
    sloped: bool,
    /// Keeps a level for each state: engine speed returns to what it was on load.
    by_state: bool,
}

/// A column names its method by its place here, so these are part of the format.
pub const METHODS: [Method; 9] = [
    Method { smoothing: 0, sloped: false, by_state: false },
    Method { smoothing: 0, sloped: false, by_state: true },
    Method { smoothing: 2, sloped: false, by_state: false },
    Method { smoothing: 4, sloped: false, by_state: false },
    Method { smoothing: 4, sloped: false, by_state: true },
    Method { smoothing: 0, sloped: true, by_state: false },
    Method { smoothing: 1, sloped: true, by_state: false },
    Method { smoothing: 2, sloped: true, by_state: false },
    Method { smoothing: 0, sloped: true, by_state: true },
];

pub struct Predictor {
    method: Method,
    levels: [Option<i64>; 4],
    slopes: [i64; 4],
    last: i64,
    last_miss: i64,
}

impl Predictor {
    pub fn new(method: Method, first: i64) -> Self {
        Self { method, levels: [None; 4], slopes: [0; 4], last: first, last_miss: 0 }
    }

    /// The place of the method that misses least on these values, each with its state's code.
    pub fn best(values: &[(i64, u8)]) -> usize {
        let cost = |method: Method| {
            let mut predictor = Self::new(method, values[0].0);
            let miss = |&(value, state): &(i64, u8)| {
                let miss = value.wrapping_sub(predictor.guess(state).0);
                predictor.learn(value, state);
                u64::from(2 * (64 - miss.unsigned_abs().leading_zeros()))
            };
            values.iter().map(miss).sum::<u64>()
        };
        if cost(METHODS[0]) < 32 {
            0
        } else {
            (0..METHODS.len()).min_by_key(|&place| cost(METHODS[place])).unwrap_or(0)
        }
    }

    /// The guess, and a hint for coding its miss.
    pub fn guess(&self, state: u8) -> (i64, usize) {
        if self.method.smoothing == 0 && !self.method.sloped && !self.method.by_state {
            return (self.last, (self.last_miss.signum() + 1) as usize);
        }
        // How the guess was rounded says which way it is likely to miss.
        let rounded = self.expected(state).wrapping_add(1 << (FRACTION - 1));
        (rounded >> FRACTION, (rounded >> (FRACTION - 2) & 3) as usize)
    }

    pub fn learn(&mut self, value: i64, state: u8) {
        let (expected, exact) = (self.expected(state), value << FRACTION);
        let (miss, level) = (exact.wrapping_sub(expected), self.level(state));
        if self.levels[level].is_none() || miss.unsigned_abs() > STEP {
            self.levels[level] = Some(exact);
        } else {
            self.levels[level] = Some(expected.wrapping_add(miss >> self.method.smoothing));
            if self.method.sloped {
                let slope = &mut self.slopes[usize::from(state)];
                *slope = slope.wrapping_add(miss >> (3 + self.method.smoothing / 2 * 2));
            }
        }
        (self.last_miss, self.last) = (value.wrapping_sub(self.last), value);
    }

    fn level(&self, state: u8) -> usize {
        if self.method.by_state { state.into() } else { 0 }
    }

    fn expected(&self, state: u8) -> i64 {
        self.levels[self.level(state)].unwrap_or(self.last << FRACTION).wrapping_add(self.slopes[usize::from(state)])
    }
}
