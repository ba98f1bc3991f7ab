//! The page decoders. An input picks a sample file and the queries, and then forges a byte with every four of its own.
#![no_main]

use silcdb_tests::forgery::{SAMPLES, exercise, forge};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [sample, turn, edits @ ..] = input else { return };
    let mut file = SAMPLES[usize::from(sample % 2)].clone();
    for &[low, middle, high, value] in edits.as_chunks().0 {
        forge(&mut file, u32::from_le_bytes([low, middle, high, 0]) as usize, value);
    }
    exercise(file, *turn);
});
