//! The page decoders, on sample files with forged bytes.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| silcdb_tests::forgery::exercise_input(input));
