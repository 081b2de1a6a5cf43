//! The ids of documents, as arguments or in a file.

use std::path::PathBuf;

/// The documents that a command is about.
#[derive(clap::Args)]
pub struct Ids {
    /// The ids of the documents
    #[arg(value_name = "ID", required_unless_present = "ids_file")]
    ids: Vec<String>,
    /// Take ids from a file, one a line; - is standard input
    #[arg(long = "ids", value_name = "FILE")]
    ids_file: Option<PathBuf>,
}

impl Ids {
    /// The ids on the command line, and then those in the file.
    pub fn read(&self) -> densetext::Result<Vec<String>> {
        let mut ids = self.ids.clone();
        if let Some(file) = &self.ids_file {
            let text = densetext::read_text(file)?;
            ids.extend(text.lines().filter(|line| !line.trim().is_empty()).map(str::to_owned));
        }
        Ok(ids)
    }
}
