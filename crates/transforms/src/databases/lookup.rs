use super::support::*;
use crate::shared::columns::{as_kind, choose, edit_texts};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<DatabaseLookup>(
    &["DBLookup"],
    "Database Lookup",
    "Adds to each row the values of the first row of a table that has its keys.

Keys are converted to the types of their columns. Where no row matches, the defaults are used; with an error
hop the row goes there instead. `orderby` is SQL, and goes to the database  as it is.

With `cache_load_all` and only `=` conditions the table is read once. Text is then compared exactly, null matches
null, and of duplicate keys the last wins.",
)
.error_code("DBLOOKUPD001")
.differences(&["With `cache_load_all` and other conditions than `=`, it is still the database that compares."]);

#[derive(Deserialize)]
struct DatabaseLookup {
    connection: String,
    cache: bool,
    cache_size: i32,
    cache_load_all: bool,
    #[serde(rename = "lookup/schema")]
    schema: String,
    #[serde(rename = "lookup/table")]
    table: String,
    #[serde(rename = "lookup/key")]
    keys: Vec<KeySetting>,
    #[serde(rename = "lookup/value")]
    values: Vec<Returned>,
    #[serde(rename = "lookup/orderby")]
    order: String,
    #[serde(rename = "lookup/fail_on_multiple")]
    fail_on_multiple: bool,
    #[serde(rename = "lookup/eat_row_on_failure")]
    drops_unmatched: bool,
}

#[derive(Deserialize)]
struct Returned {
    name: String,
    rename: String,
    default: String,
    #[serde(rename = "type")]
    kind: ValueType,
    trim_type: Trim,
}

impl Transform for DatabaseLookup {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, mut arguments) = (step.input()?, Arguments::new(step, &self.connection)?);
        let target = Target::new(step, &self.schema, &self.table, None)?;
        let table = arguments.link.lock().await?.table(&target.schema, &target.name).await?;
        let keys = Keys::with(&self.keys, |column, field| {
            let (stored, key) = (&table.fields[table.position(column)?], rows.column(field)?);
            let key = as_kind(&mut rows, &key, stored.kind)?;
            arguments.bind(&mut rows, &key)
        })?;
        let query = self.query(step, &table, &keys, &arguments)?;
        let (width, mut added) = (rows.columns.len(), query.wanted.fields.clone());
        let stored = added.clone();
        added.extend((query.unmatched == Unmatched::Flagged).then(|| Field::new("found", ValueType::Boolean)));
        let mut rows = run_work(rows, arguments, added, (Commits::Nothing, "DBLOOKUPD001"), query)?;
        let found = rows.columns.split_off(width);
        for ((value, column), field) in self.values.iter().zip(&found).zip(stored) {
            let column = value.finish(&mut rows, column.clone().with_field(field), found.get(self.values.len()))?;
            rows.push(column);
        }
        Ok(rows.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

impl DatabaseLookup {
    fn query(&self, context: &Context, table: &Table, keys: &Keys, arguments: &Arguments) -> Result<Query> {
        let columns = self.values.iter().map(|value| table.position(&value.name)).collect::<Result<Vec<_>>>()?;
        let select = |columns: &[usize]| {
            format!(
                "SELECT {} FROM {}",
                if columns.is_empty() { "1".into() } else { table.column_list(columns) },
                table.sql
            )
        };
        let order = match context.resolve(&self.order)?.trim() {
            "" => String::new(),
            order => format!(" ORDER BY {order}"),
        };
        let limit = 1 + u64::from(self.fail_on_multiple);
        let sql = Sql::new(select(&columns), []).then(&keys.filter(table)?).text(&format!("{order} LIMIT {limit}"));
        let wanted =
            Wanted { fields: columns.iter().map(|at| table.fields[*at].clone()).collect(), limit: Some(limit) };
        let mut query = Query::new(context, sql, wanted);
        query.reuse = Reuse::of_cache(self.cache, self.cache_size, Reuse::WithinBatch);
        query.unmatched = match self.drops_unmatched {
            true => Unmatched::Dropped,
            false if context.has_own_error_hop() => Unmatched::Rejected,
            false => Unmatched::Flagged,
        };
        query.must_be_unique = self.fail_on_multiple;
        if let Some(names) = keys.equal_columns().filter(|names| self.cache && self.cache_load_all && !names.is_empty())
        {
            let keys = names.into_iter().map(|name| table.position(name)).collect::<Result<Vec<_>>>()?;
            let fields: Vec<_> = keys.iter().map(|at| table.fields[*at].clone()).collect();
            // A Boolean may be bound as text, which only the database can compare.
            if fields.iter().zip(&arguments.columns).all(|(field, argument)| field.kind == argument.field.kind) {
                query.preload = Some((select(&[keys, columns].concat()) + &order, fields));
            }
        }
        Ok(query)
    }
}

impl Returned {
    /// The column with its name, type and trimming, and its default where no row was `found`.
    fn finish(&self, rows: &mut Rows, mut column: Column, found: Option<&Column>) -> Result<Column> {
        let name = if self.rename.is_empty() { &self.name } else { &self.rename };
        let field = if self.kind == ValueType::None {
            column.field.clone().with_name(name)
        } else {
            Field::new(name, self.kind)
        };
        if column.field.kind == ValueType::String && self.trim_type != Trim::None {
            let trim = self.trim_type;
            column = rows.derive("trim", column.field.clone(), &[&column], move |x| {
                edit_texts(&x[0], |text| Some(trim.apply(text).into()))
            })?;
        }
        let column = as_kind(rows, &column, field.kind)?.with_field(field.clone());
        let Some(found) = found.filter(|_| !self.default.is_empty()) else { return Ok(column) };
        let default = Value::String(self.default.clone()).convert(&Field::new(name, ValueType::String), &field)?;
        let default = rows.constant(field, &default)?;
        choose(rows, found, &column, &default)
    }
}
