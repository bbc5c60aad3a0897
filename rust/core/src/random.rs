//! Random streams keyed by what is simulated, so that threads and batching change nothing.

use rand::{Rng, SeedableRng, rngs::Xoshiro256PlusPlus};

pub type Stream = Xoshiro256PlusPlus;

pub fn stream(seed: u64, keys: impl IntoIterator<Item = u64>) -> Stream {
    keys.into_iter().fold(Stream::seed_from_u64(seed), |mut parent, key| {
        Stream::seed_from_u64(parent.next_u64() ^ key)
    })
}
