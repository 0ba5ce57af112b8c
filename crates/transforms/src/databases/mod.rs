//! PostgreSQL, MySQL, MariaDB and SQLite. `docs/databases.md` has what these transforms share.

mod bulk_loader;
mod combination_lookup;
mod delete;
mod execute_row_sql;
mod execute_sql;
mod exists;
mod insert_update;
mod join;
mod lookup;
mod scripts;
pub(crate) mod sequence;
mod support;
mod synchronize;
mod table_input;
mod table_names;
mod table_output;
mod update;

use dryhop_engine::Descriptor;
pub(crate) use support::Link;

pub const ALL: &[Descriptor] = &[
    table_input::DESCRIPTOR,
    table_output::DESCRIPTOR,
    bulk_loader::DESCRIPTOR,
    insert_update::DESCRIPTOR,
    update::DESCRIPTOR,
    delete::DESCRIPTOR,
    synchronize::DESCRIPTOR,
    lookup::DESCRIPTOR,
    join::DESCRIPTOR,
    combination_lookup::DESCRIPTOR,
    execute_sql::DESCRIPTOR,
    execute_row_sql::DESCRIPTOR,
    table_names::DESCRIPTOR,
    exists::TABLE,
    exists::COLUMN,
];
