//! The memory and the layout of a build.

use densetext::WriterOptions;

use super::parse_size;

#[derive(clap::Args)]
#[command(next_help_heading = "Building")]
pub struct Memory {
    /// The memory that building may take, such as 256M or 4G
    #[arg(long, value_name = "SIZE", default_value = "1G", value_parser = parse_size)]
    memory: u64,
}

impl Memory {
    pub fn options(&self) -> WriterOptions {
        WriterOptions::new().memory(self.memory)
    }
}

/// The size of blocks.
#[derive(clap::Args)]
#[command(next_help_heading = "Building")]
pub struct Blocks {
    /// Use the compact layout, in which documents share large blocks: a much smaller index, and
    /// slower queries
    #[arg(long)]
    compact: bool,
    /// The compressed text that one index entry points to; 4096 and more imply --compact [default: 512, or
    /// 16K with --compact]
    #[arg(long, value_name = "BYTES", value_parser = parse_size)]
    block_size: Option<u64>,
}

impl Blocks {
    pub fn apply(&self, options: WriterOptions) -> WriterOptions {
        let options = if self.compact { options.compact(true) } else { options };
        self.block_size.into_iter().fold(options, WriterOptions::block_size)
    }
}
