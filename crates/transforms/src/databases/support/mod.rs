mod arguments;
mod by_key;
mod change;
mod insert;
mod keys;
mod link;
mod query;
mod target;
mod task;
mod work;

pub use std::ops::Range;

pub use arguments::{Arguments, Sql};
pub use by_key::ByKey;
pub use change::{Act, Assignment, Change, Missing};
pub use dryhop_database::{Call, Connection, Dialect, Statement, Table, Values, Wanted};
pub use insert::Insert;
pub use keys::{KeySetting, Keys};
pub use link::Link;
pub use query::{Query, Reuse, Unmatched};
pub use target::Target;
pub use task::{Outlet, in_task};
pub use work::{Commits, Done, Work, run_work};

pub use crate::prelude::*;

/// The text in a row of a String argument. Null is empty.
pub fn text_at(values: &Values, row: usize) -> &str {
    if values.array.is_null(row) { "" } else { arrays::strings(&values.array).value(row) }
}

pub async fn read_sql_file(context: &Context, location: &str) -> Result<String> {
    let bytes = context.storage().read(location).await?;
    let text = std::str::from_utf8(&bytes).map_err(|_| Error::new("the SQL is not UTF-8").in_file(location))?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}
