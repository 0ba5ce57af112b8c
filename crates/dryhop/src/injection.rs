use arrow::array::RecordBatch;
use dryhop_inject::{Assignment, Given, Values};
use dryhop_transforms::injection::given;
use dryhop_values::Value;
use dryhop_workbench::arrow_bridge::{import_batch, import_fields};
use dryhop_workbench::injection::Sources;

/// Values for a template's keys, which `dryhop keys TEMPLATE` lists. Values given here win over those of files.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Injection {
    files: Vec<String>,
    assignments: Vec<Assignment>,
    /// Kept for `inject`, so that building cannot fail.
    error: Option<dryhop_document::Error>,
}

impl Injection {
    /// No values yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// All values of an injection file in YAML or JSON.
    pub fn file(mut self, location: impl Into<String>) -> Self {
        self.files.push(location.into());
        self
    }

    /// One value, in which variables are resolved. For a key of a list, it goes into every entry.
    pub fn set(self, transform: &str, key: &str, value: impl ToString) -> Self {
        self.assign(transform, key, Values::Constant(Given::Text(value.to_string())))
    }

    /// One value for each entry of a list, taken as it is.
    pub fn list(self, transform: &str, key: &str, values: impl IntoIterator<Item = impl ToString>) -> Self {
        self.assign(
            transform,
            key,
            Values::Rows(values.into_iter().map(|value| Given::Text(value.to_string())).collect()),
        )
    }

    /// Each column goes to the key of its name. A list takes every row, and a single setting the first.
    /// A null leaves the template's value.
    pub fn batch(mut self, transform: &str, rows: &RecordBatch) -> Self {
        match import_fields(&rows.schema()).and_then(|fields| Ok((import_batch(&fields, rows)?, fields))) {
            Ok((rows, fields)) => fields.iter().zip(rows.columns()).fold(self, |injection, (field, column)| {
                let values = (0..rows.num_rows()).map(|row| given(Value::at(column, field.kind, row)));
                injection.assign(transform, &field.name, Values::Rows(values.collect()))
            }),
            Err(error) => {
                self.error.get_or_insert(error);
                self
            }
        }
    }

    fn assign(mut self, transform: &str, key: &str, values: Values) -> Self {
        self.assignments.retain(|earlier| (earlier.transform.as_str(), earlier.key.as_str()) != (transform, key));
        let (transform, key, origin) = (transform.to_owned(), key.to_owned(), "the calling program".to_owned());
        self.assignments.push(Assignment { transform, key, values, origin, row_origins: Vec::new() });
        self
    }

    pub(crate) fn into_sources(self) -> dryhop_document::Result<Sources> {
        self.error.map_or_else(|| Ok(Sources::new(self.files, Vec::new(), self.assignments)), Err)
    }
}
