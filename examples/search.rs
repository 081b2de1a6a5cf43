//! Builds a database from strings, and prints the best hits for a query with their matches marked.
//!
//!     cargo run --example search -- '"river otter"'

use densetext::{Document, Query, SearchOptions, Writer};

const NOTES: [(&str, &str); 3] = [
    ("monday", "A river otter hunts below the weir at dusk."),
    ("tuesday", "The sea otter is no river otter, though both eat crabs."),
    ("friday", "Two herons on the river, and no otter."),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let dir = tempfile::tempdir()?;
    let mut writer = Writer::create(dir.path().join("notes.db"))?;
    for (id, text) in NOTES {
        writer.add(Document::new(id).with_text("text", text))?;
    }
    let db = writer.commit()?;

    let query = Query::parse(&std::env::args().nth(1).unwrap_or("otter".into()))?;
    for hit in db.search(&query, &SearchOptions::new())? {
        let (snippet, mut text) = (&hit.snippets[0], hit.snippets[0].text.clone());
        for found in snippet.highlights.iter().rev() {
            text.insert(found.end, ']');
            text.insert(found.start, '[');
        }
        println!("{}: {text}", hit.id);
    }
    Ok(())
}
