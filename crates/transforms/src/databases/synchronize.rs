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
    #[serde(rename = "")]
    by_key: ByKey,
    tablename_in_field: bool,
    tablename_field: String,
    operation_order_field: String,
    order_insert: String,
    order_update: String,
    order_delete: String,
    perform_lookup: bool,
}

impl Transform for Synchronize {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut planned = self.by_key.plan(step, self.tablename_in_field.then_some(&self.tablename_field), &[])?;
        let operations = planned.arguments.text(&mut planned.rows, &self.operation_order_field)?;
        let (insert, update, delete) =
            (step.resolve(&self.order_insert)?, step.resolve(&self.order_update)?, step.resolve(&self.order_delete)?);
        let (looks_up, updates) = (self.perform_lookup, self.by_key.updates());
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
        planned.change.choose = Box::new(choose);
        planned.run(None, "SUYNC001")
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}
