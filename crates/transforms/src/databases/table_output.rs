use dryhop_database::Changes;

use super::support::*;
use crate::shared::columns::edit_texts;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<TableOutput>(
    &["TableOutput"],
    "Table Output",
    "Inserts the rows into a table, which it can first create, adapt or empty.

Rows go by batch, with `COPY` on PostgreSQL, whatever `use_batch` says; an error hop still gets exactly those that are
refused. With a commit size of 0 the run commits all of them or none. The table's name may come from a field, or end in
a field's month or day.",
)
.no_effect(&["use_batch"])
.differences(&[
    "`ignore_errors` warns of the first row that is refused, and on PostgreSQL keeps the others, which Hop loses.",
    "A table that it creates has types that keep every digit and character of a field without a length.",
]);

#[derive(Deserialize)]
struct TableOutput {
    connection: String,
    schema: String,
    table: String,
    commit: String,
    truncate: bool,
    only_when_have_rows: bool,
    ignore_errors: bool,
    partitioning_enabled: bool,
    partitioning_field: String,
    partitioning_daily: bool,
    partitioning_monthly: bool,
    #[serde(rename = "partitionDataPer")]
    partition_period: String,
    tablename_in_field: bool,
    tablename_field: String,
    tablename_in_table: bool,
    return_keys: bool,
    return_field: String,
    specify_fields: bool,
    auto_update_table_structure: bool,
    always_drop_and_recreate: bool,
    add_columns: bool,
    drop_columns: bool,
    change_column_types: bool,
    #[serde(rename = "fields/field")]
    fields: Vec<Mapping>,
}

#[derive(Deserialize)]
struct Mapping {
    stream_name: String,
    column_name: String,
}

impl Transform for TableOutput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let mut arguments = Arguments::new(step, &self.connection)?;
        let mut columns = Vec::new();
        for (name, column) in self.columns(&mut rows)? {
            arguments.bind(&mut rows, &column)?;
            columns.push(column.field.with_name(name));
        }
        let names = self.table_names(step, &mut rows)?.map(|names| arguments.push(names));
        let changes = Changes {
            recreate: self.always_drop_and_recreate,
            add_columns: self.add_columns,
            drop_columns: self.drop_columns,
            change_types: self.change_column_types,
        };
        let insert = Insert {
            changes: self.auto_update_table_structure.then_some(changes),
            truncates: self.truncate,
            truncates_only_for_rows: self.only_when_have_rows,
            ignores_refusals: self.ignore_errors && !step.has_error_hop(),
            returns_keys: self.return_keys && !self.return_field.is_empty(),
            ..Insert::new(step, Target::new(step, &self.schema, &self.table, names)?, columns)
        };
        let key = insert.returns_keys.then_some(Field::new(step.resolve(&self.return_field)?, ValueType::Integer));
        let commits = Commits::of_size(step, &self.commit, Commits::AtEnd)?;
        Ok(run_work(rows, arguments, Vec::from_iter(key), (commits, "TOP001"), insert)?.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

impl TableOutput {
    /// What is stored, by the name of its column.
    fn columns(&self, rows: &mut Rows) -> Result<Vec<(String, Column)>> {
        if self.specify_fields {
            if self.fields.is_empty() {
                return Err(Error::new("it is to store only the listed fields, and lists none"));
            }
            return self
                .fields
                .iter()
                .map(|field| Ok((field.column_name.clone(), rows.column(&field.stream_name)?)))
                .collect();
        }
        let mut columns = rows.columns.clone();
        if self.tablename_in_field && !self.tablename_in_table {
            let name = rows.find(&rows.context().resolve(&self.tablename_field)?);
            name.map(|at| columns.remove(at));
        }
        Ok(columns.into_iter().map(|column| (column.field.name.clone(), column)).collect())
    }

    /// Each row's table, unless all have the same.
    fn table_names(&self, context: &Context, rows: &mut Rows) -> Result<Option<Column>> {
        if self.tablename_in_field {
            let names = rows.column(&context.resolve(&self.tablename_field)?)?;
            return rows.text(&names).map(Some);
        }
        let (daily, monthly) = match self.partition_period.as_str() {
            "" => (self.partitioning_daily, self.partitioning_monthly),
            injected => (injected == "DAY", injected == "MONTH"),
        };
        let mask = match self.partitioning_enabled && !self.partitioning_field.is_empty() {
            true if daily => "yyyyMMdd",
            true if monthly => "yyyyMM",
            _ => return Ok(None),
        };
        let dates = rows.column(&context.resolve(&self.partitioning_field)?)?;
        if !matches!(dates.field.kind, ValueType::Date | ValueType::Timestamp) {
            return Err(Error::new("the field that chooses the table must be a Date").in_field(&dates.field.name));
        }
        let dates = rows.decode(&dates)?.with_field(Field::new(&dates.field.name, dates.field.kind).with_mask(mask));
        let (periods, table) = (rows.text(&dates)?, context.resolve(&self.table)?);
        let name = move |x: &[ArrayRef]| edit_texts(&x[0], |period| Some(format!("{table}_{period}").into()));
        rows.derive("table_name", periods.field.clone(), &[&periods], name).map(Some)
    }
}
