#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| railcheck::internals::readers::spreadsheet(bytes));
