//! Table Exists and Column Exists.

use super::support::*;

pub const TABLE: Descriptor = Descriptor::new::<TableExists>(
    &["TableExists"],
    "Table Exists",
    "Adds a Boolean: whether the database has the table or view that a field names.",
);

pub const COLUMN: Descriptor = Descriptor::new::<ColumnExists>(
    &["ColumnExists"],
    "Column Exists",
    "Adds a Boolean: whether a table has the column that a field names. A table that does not exist has none.",
);

#[derive(Deserialize)]
struct TableExists {
    connection: String,
    schemaname: String,
    tablenamefield: String,
    resultfieldname: String,
}

#[derive(Deserialize)]
struct ColumnExists {
    connection: String,
    schemaname: String,
    tablename: String,
    #[serde(rename = "istablenameInfield")]
    has_table_field: bool,
    tablenamefield: String,
    columnnamefield: String,
    resultfieldname: String,
}

impl Transform for TableExists {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, mut arguments) = (step.input()?, Arguments::new(step, &self.connection)?);
        let names = arguments.text(&mut rows, &self.tablenamefield)?;
        let work = Exists { target: Target::new(step, &self.schemaname, "", Some(names))?, column: None };
        let field = Field::new(step.resolve(&self.resultfieldname)?, ValueType::Boolean);
        Ok(run_work(rows, arguments, vec![field], (Commits::Nothing, "TableExistsO01"), work)?.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

impl Transform for ColumnExists {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, mut arguments) = (step.input()?, Arguments::new(step, &self.connection)?);
        let names = self.has_table_field.then(|| arguments.text(&mut rows, &self.tablenamefield)).transpose()?;
        let column = Some(arguments.text(&mut rows, &self.columnnamefield)?);
        let work = Exists { target: Target::new(step, &self.schemaname, &self.tablename, names)?, column };
        let field = Field::new(step.resolve(&self.resultfieldname)?, ValueType::Boolean);
        Ok(run_work(rows, arguments, vec![field], (Commits::Nothing, "ColumnExists001"), work)?.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

struct Exists {
    target: Target,
    /// The argument that names it.
    column: Option<usize>,
}

impl Work for Exists {
    async fn apply(
        &mut self,
        connection: &mut Connection,
        arguments: &[Values],
        mut rows: Range<usize>,
        done: &mut Done,
    ) -> Result<usize> {
        let name = self.target.name_for(arguments, &mut rows);
        let table = connection.find_table(&self.target.schema, &name).await?;
        for row in rows.clone() {
            let has_column =
                |table: &Table| self.column.is_none_or(|at| table.find(text_at(&arguments[at], row)).is_some());
            done.pass_values(row, &[Value::Boolean(table.as_ref().is_some_and(has_column))]);
        }
        Ok(rows.end)
    }
}
