//! What the transforms share that run a user's SQL for each row.

use dryhop_database::Counts;

use super::support::*;

/// The fields for the numbers of rows. One without a name is left out.
#[derive(Clone, Deserialize)]
pub struct CountFields {
    update_field: String,
    insert_field: String,
    delete_field: String,
    read_field: String,
}

impl CountFields {
    fn named(&self, counts: Counts) -> impl Iterator<Item = (&String, u64)> {
        let names = [&self.update_field, &self.insert_field, &self.delete_field, &self.read_field];
        names
            .into_iter()
            .zip([counts.updated, counts.inserted, counts.deleted, counts.read])
            .filter(|(name, _)| !name.is_empty())
    }

    pub fn fields(&self) -> Vec<Field> {
        self.named(Counts::default()).map(|(name, _)| Field::new(name, ValueType::Integer).with_size(10, 0)).collect()
    }

    pub fn values(&self, counts: Counts) -> Vec<Value> {
        self.named(counts).map(|(_, count)| Value::Integer(count as i64)).collect()
    }
}

/// Other SQL for every row.
pub struct Texts {
    pub context: Context,
    pub source: Source,
    pub as_one: bool,
    pub counts: CountFields,
}

pub enum Source {
    /// The text before the first marker; then for each argument whether it is quoted, and the text after it.
    Pasted(String, Vec<(bool, String)>),
    Field,
    File,
}

impl Texts {
    async fn sql(&self, arguments: &[Values], row: usize, dialect: Dialect) -> Result<String> {
        let text = |at: usize| text_at(&arguments[at], row);
        match &self.source {
            Source::Pasted(first, rest) => {
                Ok(rest.iter().enumerate().fold(first.clone(), |sql, (at, (is_quoted, after))| {
                    sql + &if *is_quoted { dialect.literal(text(at)) } else { text(at).to_owned() } + after
                }))
            }
            _ if text(0).is_empty() => Err(Error::new("the field for the SQL is empty")),
            Source::Field => Ok(text(0).to_owned()),
            Source::File => read_sql_file(&self.context, text(0)).await,
        }
    }
}

impl Work for Texts {
    async fn apply(
        &mut self,
        connection: &mut Connection,
        arguments: &[Values],
        rows: Range<usize>,
        done: &mut Done,
    ) -> Result<usize> {
        let outcome = match self.sql(arguments, rows.start, connection.dialect()).await {
            Ok(sql) => connection.run_script(&sql, self.as_one).await?,
            Err(error) => Err(error),
        };
        match outcome {
            Ok(counts) => done.pass_values(rows.start, &self.counts.values(counts)),
            Err(refusal) => _ = done.reject(rows.start, &refusal.to_string()),
        }
        Ok(rows.start + 1)
    }
}
