//! PostgreSQL, MySQL, MariaDB and SQLite behind one connection that takes and gives Arrow columns. Knows no pipeline.

mod catalog;
mod cell;
mod collector;
mod connection;
mod ddl;
mod definition;
mod mysql;
mod postgres;
pub mod script;
mod sqlite;
mod statement;
mod table;

pub use catalog::ObjectKind;
pub use collector::Chunk;
pub use connection::{Connection, Counts};
pub use ddl::Changes;
pub use definition::{Definition, Dialect};
pub use dryhop_document::{Error, Result};
pub use statement::{Answers, Call, Statement, Values, Wanted};
pub use table::Table;
