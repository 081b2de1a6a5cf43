//! What the commands that ask a database have in common, with each other and with the server.

pub mod answers;
pub mod batch;
mod hints;
pub mod listing;
pub mod request;
pub mod requests;
