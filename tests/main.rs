//! The integration tests. They run the real program in scratch folders.

mod recorded;
