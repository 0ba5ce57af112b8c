//! The conditions of Filter Rows and Join Rows.

use arrow::array::{BooleanArray, UInt32Array};
use arrow::buffer::BooleanBuffer;
use dryhop_values::{Comparator, Relation, is_null};

use super::text_test::{TextFunction, TextTest};
use crate::prelude::*;

#[derive(Deserialize)]
pub struct Condition {
    negated: bool,
    operator: Operator,
    #[serde(rename = "conditions/condition")]
    children: Vec<Condition>,
    leftvalue: String,
    function: Function,
    rightvalue: String,
    value: Option<Constant>,
}

#[derive(Clone, Copy, Deserialize)]
enum Operator {
    #[serde(rename = "-", alias = "", alias = "NOT")]
    None,
    #[serde(rename = "OR")]
    Or,
    #[serde(rename = "AND")]
    And,
    #[serde(rename = "OR NOT")]
    OrNot,
    #[serde(rename = "AND NOT")]
    AndNot,
    #[serde(rename = "XOR")]
    Xor,
}

#[derive(Clone, Copy, Deserialize, PartialEq)]
enum Function {
    #[serde(rename = "=", alias = "")]
    Equal,
    #[serde(rename = "<>")]
    NotEqual,
    #[serde(rename = "<")]
    Less,
    #[serde(rename = "<=")]
    LessOrEqual,
    #[serde(rename = ">")]
    Greater,
    #[serde(rename = ">=")]
    GreaterOrEqual,
    #[serde(rename = "REGEXP")]
    Regexp,
    #[serde(rename = "IS NULL")]
    IsNull,
    #[serde(rename = "IS NOT NULL")]
    IsNotNull,
    #[serde(rename = "IN LIST")]
    InList,
    #[serde(rename = "CONTAINS")]
    Contains,
    #[serde(rename = "STARTS WITH")]
    StartsWith,
    #[serde(rename = "ENDS WITH")]
    EndsWith,
    #[serde(rename = "LIKE")]
    Like,
    #[serde(rename = "TRUE")]
    True,
}

#[derive(Deserialize)]
struct Constant {
    #[serde(rename = "type")]
    kind: ValueType,
    text: String,
    length: i32,
    precision: i32,
    isnull: bool,
    mask: String,
}

/// A condition whose fields and constants are positions in a list of arguments.
struct Test {
    negated: bool,
    kind: TestKind,
}

enum TestKind {
    Always(bool),
    IsNull(usize, ValueType),
    Compare { left: usize, right: usize, comparator: Box<Comparator>, false_if_null: Option<ValueType> },
    Text { left: usize, right: usize, test: Box<TextTest> },
    Chain(Vec<(Operator, Test)>),
}

impl Condition {
    /// Whether nothing has been filled in.
    pub fn is_empty(&self) -> bool {
        self.children.is_empty() && self.leftvalue.is_empty() && self.function != Function::True
    }

    /// A Boolean column that is never null.
    pub fn evaluate(&self, rows: &mut Rows) -> Result<Column> {
        let mut arguments = Vec::new();
        let test = self.compile(rows, &mut arguments)?;
        let name = arguments.first().map_or("condition", |first| &first.field.name);
        let field = Field::new(name, ValueType::Boolean);
        if arguments.is_empty() {
            return rows.constant(field, &Value::Boolean(test.run(&[], 1, &mut Faults::default()).value(0)));
        }
        rows.compute_with_constants("condition", field, &Vec::from_iter(&arguments), move |arrays, faults| {
            Arc::new(BooleanArray::from(test.run(arrays, arrays[0].len(), faults)))
        })
    }

    fn compile(&self, rows: &mut Rows, arguments: &mut Vec<Column>) -> Result<Test> {
        let kind = if !self.children.is_empty() {
            let links = self.children.iter().map(|child| Ok((child.operator, child.compile(rows, arguments)?)));
            TestKind::Chain(links.collect::<Result<_>>()?)
        } else if self.function == Function::True {
            TestKind::Always(true)
        } else if self.leftvalue.is_empty() {
            rows.context().warn(Error::new("a condition names no field, so it is never true"))?;
            return Ok(Test { negated: false, kind: TestKind::Always(false) });
        } else {
            self.compile_function(rows, arguments)?
        };
        let inverted = self.children.is_empty() && self.function == Function::IsNotNull;
        Ok(Test { negated: self.negated != inverted, kind })
    }

    fn compile_function(&self, rows: &mut Rows, arguments: &mut Vec<Column>) -> Result<TestKind> {
        let left_column = rows.column(&self.leftvalue)?;
        let field = left_column.field.clone();
        let (left, right) = (arguments.len(), arguments.len() + 1);
        arguments.push(left_column);
        let relation = match self.function {
            Function::IsNull | Function::IsNotNull | Function::True => return Ok(TestKind::IsNull(left, field.kind)),
            Function::Equal => Ok(Relation::Equal),
            Function::NotEqual => Ok(Relation::NotEqual),
            Function::Less => Ok(Relation::Less),
            Function::LessOrEqual => Ok(Relation::LessOrEqual),
            Function::Greater => Ok(Relation::Greater),
            Function::GreaterOrEqual => Ok(Relation::GreaterOrEqual),
            Function::Regexp => Err(TextFunction::Regexp),
            Function::InList => Err(TextFunction::InList),
            Function::Contains => Err(TextFunction::Contains),
            Function::StartsWith => Err(TextFunction::StartsWith),
            Function::EndsWith => Err(TextFunction::EndsWith),
            Function::Like => Err(TextFunction::Like),
        };
        let (other, constant) = self.right_side(rows).map_err(|error| error.in_field(&field.name))?;
        let kind = match relation {
            Ok(relation) => {
                let comparator = Box::new(Comparator::new(&field, relation, &other.field)?);
                let false_if_null = matches!(relation, Relation::Less | Relation::LessOrEqual).then_some(field.kind);
                TestKind::Compare { left, right, comparator, false_if_null }
            }
            Err(function) => TestKind::Text {
                left,
                right,
                test: Box::new(TextTest::new(function, &field, &other.field, constant.as_ref())?),
            },
        };
        arguments.push(other);
        Ok(kind)
    }

    /// The column to compare with, and its value if it is a constant.
    fn right_side(&self, rows: &mut Rows) -> Result<(Column, Option<Value>)> {
        if !self.rightvalue.is_empty() {
            return Ok((rows.column(&self.rightvalue)?, None));
        }
        let constant = self.value.as_ref().ok_or_else(|| Error::new("the condition has nothing to compare with"))?;
        let field = Field::new("constant", constant.kind.or(ValueType::String))
            .with_size(constant.length, constant.precision)
            .with_mask(&constant.mask)
            .with_symbols("", "", "");
        let value = match constant.isnull {
            true => Value::Null,
            false => Value::parse(&rows.context().resolve(&constant.text)?, &field)?,
        };
        Ok((rows.constant(field, &value)?, Some(value)))
    }
}

impl Test {
    fn run(&self, arguments: &[ArrayRef], rows: usize, faults: &mut Faults) -> BooleanBuffer {
        let whole = |at: usize| match &arguments[at] {
            column if column.len() == rows => Arc::clone(column),
            constant => {
                arrow::compute::take(constant, &UInt32Array::from(vec![0; rows]), None).expect("it has one value")
            }
        };
        let holds = match &self.kind {
            TestKind::Always(true) => BooleanBuffer::new_set(rows),
            TestKind::Always(false) => BooleanBuffer::new_unset(rows),
            TestKind::IsNull(at, kind) => is_null(&whole(*at), *kind).into_parts().0,
            TestKind::Compare { left, right, comparator, false_if_null } => {
                let left = whole(*left);
                let holds = comparator.compare(&left, &arguments[*right], faults).into_parts().0;
                false_if_null.iter().fold(holds, |holds, kind| &holds & &!is_null(&left, *kind).values())
            }
            TestKind::Text { left, right, test } => test.run(&whole(*left), &arguments[*right], faults),
            TestKind::Chain(links) => fold(links, arguments, rows, faults),
        };
        if self.negated { !&holds } else { holds }
    }
}

/// Left to right, without precedence.
fn fold(links: &[(Operator, Test)], arguments: &[ArrayRef], rows: usize, faults: &mut Faults) -> BooleanBuffer {
    let mut so_far = links[0].1.run(arguments, rows, faults);
    for (operator, test) in &links[1..] {
        let mut own_faults = Faults::default();
        let next = test.run(arguments, rows, &mut own_faults);
        // Hop does not evaluate a link that cannot change a row's result, so it cannot fail there.
        let evaluated = |row: usize| match operator {
            Operator::None => false,
            Operator::Or | Operator::OrNot => !so_far.value(row),
            Operator::And | Operator::AndNot => so_far.value(row),
            Operator::Xor => true,
        };
        own_faults
            .into_vec()
            .into_iter()
            .filter(|fault| evaluated(fault.row))
            .for_each(|fault| faults.add(fault.row, fault.message));
        so_far = match operator {
            Operator::None => so_far,
            Operator::Or => &so_far | &next,
            Operator::And => &so_far & &next,
            Operator::OrNot => &so_far | &!&next,
            Operator::AndNot => &so_far & &!&next,
            Operator::Xor => &so_far ^ &next,
        };
    }
    so_far
}
