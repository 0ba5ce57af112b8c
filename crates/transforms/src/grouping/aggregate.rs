//! Hop's aggregate functions, from their settings to accumulators.

use std::cmp::Ordering;

use dryhop_values::Key;

use super::accumulate::{self, Accumulator};
use super::pick::{Pick, Rule};
use crate::prelude::*;
use crate::shared::columns::{as_kind, has_value};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Function {
    Sum,
    Average,
    Median,
    Percentile,
    PercentileNearestRank,
    Min,
    Max,
    CountAll,
    CountAny,
    CountDistinct,
    First,
    Last,
    FirstInclNull,
    LastInclNull,
    StdDev,
    StdDevSample,
    ConcatComma,
    ConcatString,
    ConcatStringCrlf,
    ConcatDistinct,
    CumSum,
    CumAvg,
    MovingAvg,
}

impl Function {
    pub fn is_count(self) -> bool {
        matches!(self, Self::CountAll | Self::CountAny | Self::CountDistinct)
    }

    /// Whether the result is one of the values.
    pub fn is_pick(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::First | Self::Last | Self::FirstInclNull | Self::LastInclNull)
    }

    pub fn is_running(self) -> bool {
        matches!(self, Self::CumSum | Self::CumAvg | Self::MovingAvg)
    }

    pub fn result(self, subject: ValueType) -> ValueType {
        match self {
            _ if self.is_count() => ValueType::Integer,
            _ if self.is_pick() => subject,
            Self::Sum | Self::Average | Self::CumSum if subject.is_numeric() => subject,
            Self::CumAvg if subject == ValueType::BigNumber => subject,
            Self::ConcatComma | Self::ConcatString | Self::ConcatStringCrlf | Self::ConcatDistinct => ValueType::String,
            _ => ValueType::Number,
        }
    }
}

#[derive(Deserialize)]
pub struct Aggregate {
    #[serde(rename = "aggregate")]
    pub name: String,
    pub subject: String,
    #[serde(rename = "type")]
    pub function: Function,
    /// A separator, a percentage or a window's width.
    #[serde(rename = "valuefield")]
    pub parameter: String,
}

impl Aggregate {
    /// Counting rows needs no subject.
    pub fn subject(&self, rows: &mut Rows) -> Result<Column> {
        match rows.find(&self.subject) {
            None if self.function == Function::CountAny => {
                rows.constant(Field::new("", ValueType::Integer), &Value::Null)
            }
            _ => rows.column(&self.subject),
        }
    }
}

/// One column of a grouping's result.
pub struct Measure {
    pub field: Field,
    pub accumulator: Box<dyn Accumulator>,
    pub arguments: Vec<Column>,
    /// Boolean columns; only the rows where all are true count.
    pub conditions: Vec<Column>,
    /// What a null result becomes.
    pub zero: Value,
}

impl Measure {
    /// A field of the group's first or last row.
    pub fn carried(column: &Column, rule: Rule) -> Self {
        let (field, accumulator) = (column.field.clone(), Pick::boxed(rule, column.field.kind));
        Self { field, accumulator, arguments: vec![column.clone()], conditions: Vec::new(), zero: Value::Null }
    }

    pub fn new(rows: &mut Rows, function: Function, subject: &Column, parameter: &str, field: Field) -> Result<Self> {
        use Function as F;
        let context = rows.context().clone();
        let (kind, parameter) = (field.kind, context.resolve(parameter)?);
        let skips_nulls = match function {
            F::Min => !context.variables.flag("HOP_AGGREGATION_MIN_NULL_IS_VALUED"),
            _ => matches!(function, F::CountAll | F::First | F::Last),
        };
        let conditions = Vec::from_iter(skips_nulls.then(|| has_value(rows, subject)).transpose()?);
        let plain_key = |rows: &mut Rows| rows.key(subject, Key::for_order(&Field::new("", subject.field.kind))?);
        let arguments = match function {
            F::CountAll | F::CountAny => Vec::new(),
            F::CountDistinct => vec![plain_key(rows)?],
            F::ConcatDistinct => vec![plain_key(rows)?, rows.text(subject)?],
            F::Min | F::Max => vec![subject.clone(), rows.key(subject, Key::for_order(&subject.field)?)?],
            _ if function.is_pick() => vec![subject.clone()],
            _ if kind == ValueType::String => vec![rows.text(subject)?],
            _ => vec![as_kind(rows, subject, kind)?],
        };
        let percent = || {
            let percent = parameter.trim().parse().ok().filter(|percent| *percent > 0.0 && *percent <= 100.0);
            percent.ok_or_else(|| {
                Error::new(format!("a percentile is above 0 and at most 100, not '{parameter}'")).in_field(&field.name)
            })
        };
        let accumulator = match function {
            F::Sum | F::Average => accumulate::sum(kind, function == F::Average, warner(&context, &field)),
            F::Median => accumulate::percentile(50.0, true),
            F::Percentile | F::PercentileNearestRank => accumulate::percentile(percent()?, function == F::Percentile),
            F::Min => Pick::boxed(Rule::Extreme(Ordering::Less), kind),
            F::Max => Pick::boxed(Rule::Extreme(Ordering::Greater), kind),
            F::First | F::FirstInclNull => Pick::boxed(Rule::First, kind),
            F::Last | F::LastInclNull => Pick::boxed(Rule::Last, kind),
            F::CountAll | F::CountAny => accumulate::count(),
            F::CountDistinct => accumulate::count_distinct(Some(0)),
            F::StdDev | F::StdDevSample => accumulate::deviation(function == F::StdDevSample),
            F::ConcatComma => accumulate::join(", ".into()),
            F::ConcatString => accumulate::join(parameter),
            F::ConcatStringCrlf => accumulate::join(if cfg!(windows) { "\r\n" } else { "\n" }.into()),
            F::ConcatDistinct => accumulate::join_distinct(parameter),
            F::CumSum | F::CumAvg | F::MovingAvg => {
                return Err(
                    Error::new("a running aggregate needs Group By with all rows included").in_field(&field.name)
                );
            }
        };
        Ok(Self { zero: zero(&context, kind), field, accumulator, arguments, conditions })
    }
}

pub fn warner(context: &Context, field: &Field) -> accumulate::Warn {
    let (context, name) = (context.clone(), field.name.clone());
    Box::new(move |warning| context.warn(Error::new(warning).in_field(&name)))
}

/// What a null result of that type becomes.
pub fn zero(context: &Context, kind: ValueType) -> Value {
    match kind {
        _ if !context.variables.flag("HOP_AGGREGATION_ALL_NULLS_ARE_ZERO") => Value::Null,
        ValueType::Integer => Value::Integer(0),
        ValueType::Number => Value::Number(0.0),
        ValueType::BigNumber => Value::BigNumber(0.into()),
        ValueType::String => Value::String(String::new()),
        _ => Value::Null,
    }
}
