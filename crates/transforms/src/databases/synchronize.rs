use super::insert_update::{Written, assignments};
use super::support::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Synchronize>(
    &["SynchronizeAfterMerge"],
    "Synchronize After Merge",
    "Inserts, updates or deletes as a field of each row says, usually the flag of Merge Rows.

A row with another value in that field changes nothing. With `perform_lookup`, a row that is not inserted is rejected
if the table lacks its keys.",
)
.no_effect(&["use_batch"])
.differences(&[
    "Rows reach the database and leave the transform in their order. Hop's batches reorder them.",
    "A rejected row goes only to the error hop. Without batches, Hop also passes it on.",
]);

#[derive(Deserialize)]
struct Synchronize {
    connection: String,
    commit: String,
    tablename_in_field: bool,
    tablename_field: String,
    operation_order_field: String,
    order_insert: String,
    order_update: String,
    order_delete: String,
    perform_lookup: bool,
    #[serde(rename = "lookup/schema")]
    schema: String,
    #[serde(rename = "lookup/table")]
    table: String,
    #[serde(rename = "lookup/key")]
    keys: Vec<KeySetting>,
    #[serde(rename = "lookup/value")]
    values: Vec<Written>,
}

impl Transform for Synchronize {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, mut arguments) = (step.input()?, Arguments::new(step, &self.connection)?);
        let keys = Keys::new(&self.keys, &mut rows, &mut arguments)?;
        let assignments = assignments(&self.values, &mut rows, &mut arguments)?;
        let names = self.tablename_in_field.then(|| arguments.text(&mut rows, &self.tablename_field)).transpose()?;
        let operations = arguments.text(&mut rows, &self.operation_order_field)?;
        let (insert, update, delete) =
            (step.resolve(&self.order_insert)?, step.resolve(&self.order_update)?, step.resolve(&self.order_delete)?);
        let (looks_up, updates) = (self.perform_lookup, self.values.iter().any(|value| value.update));
        let choose = move |arguments: &[Values], row| {
            let acts: &[_] = match text_at(&arguments[operations], row) {
                "" => return Err("the field that says what to do is null".to_owned()),
                operation if operation == insert => return Ok(&[Act::Insert][..]),
                operation if operation == update && updates && looks_up => &[Act::Find, Act::UpdateIfChanged],
                operation if operation == update && updates => &[Act::Find, Act::Update],
                operation if operation == delete => &[Act::Find, Act::Delete],
                _ => &[Act::Find],
            };
            Ok(if looks_up { acts } else { &acts[1..] })
        };
        let target = Target::new(step, &self.schema, &self.table, names)?;
        let change = Change { choose: Box::new(choose), ..Change::new(step, target, keys, assignments, &[])? };
        let commits = Commits::of_size(step, &self.commit, Commits::Every(1))?;
        Ok(run_work(rows, arguments, Vec::new(), (commits, "SUYNC001"), change)?.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}
