//! Indexes some files, and prints a phrase in its contexts and the words that follow it.
//!
//!     cargo run --example concordance -- 'the index' docs

use densetext::{Input, Query, Side, Writer};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let query = Query::phrase(&arguments.next().ok_or("give a phrase, and then some files")?)?;
    let dir = tempfile::tempdir()?;
    let mut writer = Writer::create(dir.path().join("files.db"))?;
    writer.add_input(&Input::new(Vec::from_iter(arguments)), |_| {})?;
    let db = writer.commit()?;

    for found in db.occurrences(&query, 30)?.take(20) {
        let found = found?;
        let line = format!("{:>30}[{}]{}", found.left, found.text, found.right);
        println!("{}", line.replace(char::is_control, " "));
    }
    for next in db.neighbours(&query, Side::After)?.iter().take(5) {
        println!("followed by {}: {}", next.word, next.count);
    }
    Ok(())
}
