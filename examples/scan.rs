//! Compresses a file, and counts a phrase in the result without decompressing it.
//!
//!     cargo run --example scan -- 'the index' README.md

use densetext::Query;
use densetext::compress::{Encoder, Options, Scanner};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, phrase, path] = &Vec::from_iter(std::env::args())[..] else {
        return Err("give a phrase and a file".into());
    };
    let mut encoder = Encoder::new(Vec::new(), &Options::default())?;
    let size = std::io::copy(&mut std::fs::File::open(path)?, &mut encoder)?;
    let compressed = encoder.finish()?;

    let count = Scanner::new(&[Query::phrase(phrase)?])?.count(compressed.as_slice())?;
    println!("{count} matches in {size} bytes, coded as {}", compressed.len());
    Ok(())
}
