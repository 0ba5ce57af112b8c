mod append;
mod cross;
mod cursor;
mod join_rows;
mod lookup_table;
mod merge;
mod merge_join;
mod merge_rows;
mod multiway_merge_join;
mod sorted_merge;
mod stream_lookup;
mod stream_schema;

use crate::prelude::*;

pub const ALL: &[Descriptor] = &[
    append::DESCRIPTOR,
    join_rows::DESCRIPTOR,
    merge_join::DESCRIPTOR,
    merge_rows::DESCRIPTOR,
    multiway_merge_join::DESCRIPTOR,
    sorted_merge::DESCRIPTOR,
    stream_lookup::DESCRIPTOR,
    stream_schema::DESCRIPTOR,
];

/// The two named inputs. If neither is named and there are two, they are taken in the order of their hops.
fn two_inputs(step: &mut Step, first: &str, second: &str) -> Result<[Rows; 2]> {
    if first.is_empty() && second.is_empty() {
        let inputs: Vec<_> = step.inputs().into_iter().map(|input| input.rows).collect();
        return inputs.try_into().map_err(|_| Error::new("it needs its two inputs to be named"));
    }
    Ok([step.input_from(first)?, step.input_from(second)?])
}

/// Fails unless both have the same names and types. A layout without fields is one that is not known.
fn require_same_layout(first: &Rows, second: &Rows) -> Result<()> {
    let describe = |rows: &Rows| {
        rows.fields().iter().map(|field| format!("{} ({})", field.name, field.kind)).collect::<Vec<_>>().join(", ")
    };
    let (first, second) = (describe(first), describe(second));
    if first.is_empty() || second.is_empty() || first.to_lowercase() == second.to_lowercase() {
        return Ok(());
    }
    Err(Error::new("its two inputs must have the same fields").with_note(first).with_note(second))
}
