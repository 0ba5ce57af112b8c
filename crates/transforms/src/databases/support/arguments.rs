//! The columns whose values go to the database.

use arrow::array::{Float64Array, StringViewArray};
use dryhop_database::{Statement, Values};
use dryhop_values::places::{Mode, round_number};
use dryhop_values::{Settings, is_null};

use super::Link;
use crate::prelude::*;
use crate::shared::columns::edit_texts;

pub struct Arguments {
    pub link: Arc<Link>,
    pub columns: Vec<Column>,
}

impl Arguments {
    pub fn new(context: &Context, connection: &str) -> Result<Self> {
        Ok(Self { link: Link::named(context, connection)?, columns: Vec::new() })
    }

    /// Adds a column as it is, and gives its number.
    pub fn push(&mut self, column: Column) -> usize {
        self.columns.push(column);
        self.columns.len() - 1
    }

    /// Adds a field as text, through its mask.
    pub fn text(&mut self, rows: &mut Rows, name: &str) -> Result<usize> {
        let column = rows.column(name)?;
        Ok(self.push(rows.text(&column)?))
    }

    pub fn field(&mut self, rows: &mut Rows, name: &str) -> Result<usize> {
        let column = rows.column(name)?;
        self.bind(rows, &column)
    }

    /// Adds a column as Hop binds it: text trimmed and null if empty, a Number rounded to its precision, and a Boolean
    /// as `Y` or `N` unless the connection has the type.
    pub fn bind(&mut self, rows: &mut Rows, column: &Column) -> Result<usize> {
        let field = column.field.clone();
        let bound = match field.kind {
            ValueType::String => {
                let (trim, keeps_empty) = (field.trim, Settings::current().empty_differs_from_null);
                rows.derive("bind", field, &[column], move |x| match trim {
                    Trim::None => {
                        arrow::compute::nullif(&x[0], &is_null(&x[0], ValueType::String)).expect("equal lengths")
                    }
                    _ => edit_texts(&x[0], |text| (keeps_empty || !text.is_empty()).then(|| trim.apply(text).into())),
                })?
            }
            ValueType::Number if field.precision >= 0 => {
                let round = move |value| {
                    round_number(value, field.precision.into(), Mode::Other(bigdecimal::RoundingMode::HalfEven))
                };
                rows.derive("bind", column.field.clone(), &[column], move |x| {
                    Arc::new(arrays::numbers(&x[0]).unary(round) as Float64Array)
                })?
            }
            ValueType::Boolean if !self.link.definition.has_booleans => {
                let letter = |value: Option<bool>| value.map(|value| if value { "Y" } else { "N" });
                let field = Field::new(field.name, ValueType::String).with_size(1, -1);
                rows.derive("bind", field, &[column], move |x| {
                    Arc::new(arrays::booleans(&x[0]).iter().map(letter).collect::<StringViewArray>())
                })?
            }
            _ => rows.decode(column)?,
        };
        Ok(self.push(bound))
    }

    /// One null of each, which is enough to learn what a query gives.
    pub fn nulls(&self) -> Vec<Values> {
        self.columns.iter().map(|column| Values::null(column.field.kind)).collect()
    }
}

/// SQL, and the number of the argument for each of its markers.
#[derive(Clone, Default)]
pub struct Sql {
    pub text: String,
    pub arguments: Vec<usize>,
    pub is_users: bool,
}

impl Sql {
    pub fn new(text: impl Into<String>, arguments: impl IntoIterator<Item = usize>) -> Self {
        Self { text: text.into(), arguments: arguments.into_iter().collect(), is_users: false }
    }

    pub fn join(parts: impl IntoIterator<Item = Self>, separator: &str) -> Self {
        parts.into_iter().reduce(|all, part| all.text(separator).then(&part)).unwrap_or_default()
    }

    pub fn text(mut self, more: &str) -> Self {
        self.text.push_str(more);
        self
    }

    pub fn then(mut self, more: &Self) -> Self {
        self.arguments.extend(&more.arguments);
        self.text(&more.text)
    }

    pub fn statement(&self, values: &[Values]) -> Statement {
        let arguments = self.arguments.iter().map(|at| values[*at].clone()).collect();
        Statement { sql: self.text.clone(), arguments, is_users: self.is_users }
    }
}
