use arrow::array::Int64Array;

use super::support::*;
use crate::shared::columns::remove_at;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<CombinationLookup>(
    &["CombinationLookup"],
    "Combination Lookup / Update",
    "Adds to each row the technical key of its combination of values in a table, and inserts the combinations that are new.

Null matches null. A new key is the table's maximum plus one, the next value of a sequence, or what the database
generates. The optional hash column has the values that Hop computes, for keys that are not BigNumbers or binary.",
)
.no_effect(&["preloadCache", "cache_size"]);

#[derive(Deserialize)]
struct CombinationLookup {
    connection: String,
    schema: String,
    table: String,
    commit: String,
    /// The key fields leave the row.
    replace: bool,
    crc: bool,
    crcfield: String,
    #[serde(rename = "fields/key")]
    keys: Vec<KeyPair>,
    #[serde(rename = "fields/return/name")]
    technical_key: String,
    #[serde(rename = "fields/return/creation_method")]
    creation_method: String,
    #[serde(rename = "fields/return/use_autoinc")]
    use_autoinc: bool,
    #[serde(rename = "fields/return/last_update_field")]
    last_update: String,
    #[serde(rename = "last_update_field")]
    old_last_update: String,
    #[serde(rename = "fields/sequence")]
    sequence: String,
    #[serde(rename = "sequence")]
    old_sequence: String,
}

#[derive(Deserialize)]
struct KeyPair {
    name: String,
    /// In the table.
    lookup: String,
}

impl Transform for CombinationLookup {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if self.keys.is_empty() {
            return Err(Error::new("it has no key fields"));
        }
        let (mut rows, mut arguments) = (step.input()?, Arguments::new(step, &self.connection)?);
        let target = Target::new(step, &self.schema, &self.table, None)?;
        let table = arguments.link.lock().await?.table(&target.schema, &target.name).await?;
        let positions = self.keys.iter().map(|key| rows.position(&key.name)).collect::<Result<Vec<_>>>()?;
        let sources: Vec<_> = positions.iter().map(|at| rows.columns[*at].clone()).collect();
        let mut compared: Vec<_> = self.keys.iter().map(|key| key.lookup.as_str()).zip(sources.clone()).collect();
        if self.crc {
            compared.push((&self.crcfield, java_hashes(&mut rows, &sources)?));
        }
        let (mut keys, mut columns, mut values) = (Keys::default(), Vec::new(), Vec::new());
        for (name, column) in compared {
            let argument = arguments.bind(&mut rows, &column)?;
            keys.add_null_safe(name, argument);
            columns.push(table.position(name)?);
            values.push(Sql::new("?", [argument]));
        }
        if let Some(name) = [&self.last_update, &self.old_last_update].into_iter().find(|name| !name.is_empty()) {
            let now = Value::Date(
                step.run.started.duration_since(std::time::UNIX_EPOCH).unwrap_or_default().as_millis() as i64,
            );
            columns.push(table.position(name)?);
            values.push(Sql::new("?", [arguments.push(rows.constant(Field::new(name, ValueType::Date), &now)?)]));
        }
        let key = table.position(&self.technical_key)?;
        if let Some(next) = self.next_key(step, &arguments.link, &table, key, &target.schema).await? {
            columns.push(key);
            values.push(Sql::new(next, []));
        }
        let field = Field::new(&self.technical_key, ValueType::Integer).with_size(10, 0);
        let find = Sql::new(format!("SELECT {} FROM {}", table.column(key), table.sql), []).then(&keys.filter(&table)?);
        let mut query = Query::new(step, find.text(" LIMIT 1"), Wanted { fields: vec![field.clone()], limit: None });
        query.preparation = Some(keys.insert_if_absent(&table, &columns, &Sql::join(values, ", "))?);
        query.reuse = Reuse::WithinBatch;
        let commits = Commits::of_size(step, &self.commit, Commits::Every(1))?;
        let mut rows = run_work(rows, arguments, vec![field], (commits, "CBL001"), query)?;
        if self.replace {
            remove_at(&mut rows.columns, &positions);
        }
        Ok(rows.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

impl CombinationLookup {
    /// The expression for a new technical key, unless the database generates it.
    async fn next_key(
        &self,
        context: &Context,
        link: &Link,
        table: &Table,
        key: usize,
        schema: &str,
    ) -> Result<Option<String>> {
        let sequence = context.resolve(if self.sequence.is_empty() { &self.old_sequence } else { &self.sequence })?;
        match self.creation_method.as_str() {
            "autoinc" => Ok(None),
            "" if self.use_autoinc => Ok(None),
            "sequence" => link.lock().await?.next_value_sql(schema, &sequence).await.map(Some),
            _ => Ok(Some(format!("(SELECT coalesce(max({}), 0) + 1 FROM {})", table.column(key), table.sql))),
        }
    }
}

/// Java's `Arrays.deepHashCode` of each row's values.
fn java_hashes(rows: &mut Rows, columns: &[Column]) -> Result<Column> {
    use ValueType as T;
    let kinds: Vec<_> = columns.iter().map(|column| column.field.kind).collect();
    if let Some(kind) = kinds
        .iter()
        .find(|kind| !matches!(kind, T::String | T::Integer | T::Number | T::Boolean | T::Date | T::Timestamp))
    {
        return Err(Error::unsupported(format!("the hash of a key that is a {kind}")));
    }
    let combine = |hash: i32, part: i32| hash.wrapping_mul(31).wrapping_add(part);
    let of_long = |bits: i64| (bits ^ (bits >> 32)) as i32;
    let of_value = move |value: Value| match value {
        Value::String(text) => text.encode_utf16().map(i32::from).fold(0, combine),
        Value::Integer(value) | Value::Date(value) => of_long(value),
        Value::Timestamp(nanos) => of_long(nanos.div_euclid(1_000_000)),
        Value::Number(value) => of_long(value.to_bits() as i64),
        Value::Boolean(true) => 1231,
        Value::Boolean(false) => 1237,
        _ => 0,
    };
    rows.derive("java_hash", Field::new("hash", T::Integer), &Vec::from_iter(columns), move |x| {
        let of_row =
            |row| x.iter().zip(&kinds).map(|(column, kind)| of_value(Value::at(column, *kind, row))).fold(1, combine);
        Arc::new((0..x[0].len()).map(|row| i64::from(of_row(row))).collect::<Int64Array>())
    })
}
