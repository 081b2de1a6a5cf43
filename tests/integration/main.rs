//! The library and the binary, from outside, against one naive oracle.
//!
//! Tests on real collections read them from the directory that `DENSETEXT_DATA` names, and run
//! only under `--include-ignored`. Random tests are seeded, and a failure prints its seed and query.

#![cfg(feature = "cli")]

mod agree;
mod generate;
mod oracle;
mod stems;
mod support;

mod archives;
mod audits;
mod changes;
mod choosing;
mod columns;
mod command_line;
mod compress;
mod compress_commands;
mod damage;
mod docs;
mod edge_codes;
mod failures;
mod filters;
mod growth;
mod input;
mod jobs;
mod kill;
mod later_formats;
mod lists;
mod losses;
mod matching;
mod merges;
mod models;
mod overlap;
mod phrases;
mod random_queries;
mod regex;
mod released;
mod round_trips;
mod runs;
mod scan;
mod sentences;
mod server;
mod shards;
mod slips;
mod snippets;
mod spread;
mod sync;
mod sync_model;
mod syntax;
mod views;
