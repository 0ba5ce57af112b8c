//! The catalogue of Hop's settings and the injector that edits a pipeline by it: document in, document out.

mod catalogue;
mod describe;
mod given;
mod injector;
pub mod kettle;
mod lists;
mod password;
mod upgrade;

pub use catalogue::{Catalogue, Kind, Setting};
pub use given::Given;
pub use injector::{Assignment, Change, Report, Values, find_key, inject};
pub use password::{decrypt_password, encrypt_password};
pub use upgrade::modernize;
