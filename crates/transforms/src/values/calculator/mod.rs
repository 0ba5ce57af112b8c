mod arithmetic;
mod dates;
mod files;
mod function;
mod phonetic;
mod rounding;
mod similarity;
mod text;

use arrow::array::StringViewArray;
use dryhop_document::suggestion;
use dryhop_inject::Catalogue;

use self::files::FileFunction;
use self::function::{Function, Problems, Read, try_column};
use crate::prelude::*;
use crate::shared::columns::as_kind;
use crate::shared::java_text::java_text;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Calculator>(
    &["Calculator"],
    "Calculator",
    "Adds fields that are computed from others by built-in functions.

A calculation can use the results of those before it, also ones marked for removal. Arithmetic is done in the type of
field A and only then converted to the declared type, so Integer 7 divided by Number 2 is 3. A null operand gives
null. ROUND sends ties towards positive infinity, STDROUND away from zero. Calendar functions use the system's time
zone. Checksums, `LOAD_FILE_CONTENT_BINARY` and `GET_FILE_ENCODING` take a file's name.",
)
.differences(&[
    "Three results are Hop's, but come with a warning: an Integer that overflows, a fraction that is rounded away \
     because field A is an Integer, and a BigNumber product or quotient that is cut to the digits of its longer \
     operand (25 x 25 = 620).",
    "REMAINDER of BigNumbers is the remainder; Hop's is always 0. SQRT(A*A + B*B) of Integers squares B; Hop divides \
     it by itself. ROUND, CEIL, FLOOR and ABS keep every digit; Hop goes through a double.",
    "Adding to a null date, or substituting variables in null, gives null. Hop fails.",
    "A function whose field B or C is not named is an error. Hop uses the first field of the row for B.",
    "Phonetic codes drop accents. Hop fails on them or keeps them.",
    "`URL_DECODE` keeps letters outside ASCII. Hop turns them into `?`.",
]);

#[derive(Deserialize)]
struct Calculator {
    #[serde(rename = "calculation")]
    calculations: Vec<Calculation>,
    #[serde(rename = "failIfNoFile")]
    files_must_exist: bool,
}

#[derive(Deserialize)]
struct Calculation {
    field_name: String,
    calc_type: String,
    field_a: String,
    field_b: String,
    field_c: String,
    value_type: ValueType,
    value_length: i32,
    value_precision: i32,
    conversion_mask: String,
    decimal_symbol: String,
    grouping_symbol: String,
    currency_symbol: String,
    remove: bool,
}

impl Transform for Calculator {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let mut added = Vec::new();
        for calculation in &self.calculations {
            let name = &calculation.field_name;
            if name.is_empty() {
                return Err(Error::new(format!("calculation {} has no name", added.len() + 1)));
            }
            let result;
            (rows, result) = calculation.lower(rows, self.files_must_exist).map_err(|error| error.in_field(name))?;
            added.push(rows.columns.len());
            rows.push(result);
        }
        // A removed field must not have made a later one of its name take a suffix.
        let results: Vec<_> = added.iter().rev().map(|at| rows.columns.remove(*at)).collect();
        for (mut result, calculation) in results.into_iter().rev().zip(&self.calculations) {
            if !calculation.remove {
                result.field.name.clone_from(&calculation.field_name);
                rows.push(result);
            }
        }
        Ok(rows.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }

    fn placement(&self, context: &Context) -> Placement {
        let needs_client = |calculation: &Calculation| {
            let code = calculation.calc_type.to_uppercase();
            code == "SUBSTITUTE_VARIABLE" || FileFunction::find(&code).is_some()
        };
        Placement::RowWise
            .only_if(!self.calculations.iter().any(needs_client) && context.variables.get("ROUND_2_MODE").is_none())
    }
}

impl Calculation {
    fn field(&self, kind: ValueType) -> Field {
        Field::new(&self.field_name, kind).with_mask(&self.conversion_mask).with_symbols(
            &self.decimal_symbol,
            &self.grouping_symbol,
            &self.currency_symbol,
        )
    }

    fn target(&self, default: ValueType) -> Result<Field> {
        match self.value_type.or(default) {
            ValueType::None => Err(Error::new(format!("{} needs a value type", self.calc_type))),
            kind => Ok(self.field(kind).with_size(self.value_length, self.value_precision)),
        }
    }

    fn lower(&self, mut rows: Rows, files_must_exist: bool) -> Result<(Rows, Column)> {
        let code = self.calc_type.to_uppercase();
        if code == "CONSTANT" {
            let target = self.target(ValueType::String)?;
            let value = Value::String(self.field_a.clone()).convert(&self.field(ValueType::String), &target)?;
            let column = rows.constant(target, &value)?;
            return Ok((rows, column));
        }
        let names = [&self.field_a, &self.field_b, &self.field_c].into_iter().take_while(|name| !name.is_empty());
        let operands = names.map(|name| rows.column(name)).collect::<Result<Vec<_>>>()?;
        let first = operands.first().ok_or_else(|| Error::new(format!("{code} needs field A")))?;
        let (result, default) = if let Some(function) = FileFunction::find(&code) {
            let names = read(&mut rows, first, Read::Unmasked)?;
            let results;
            (rows, results) = function.apply(rows, names, files_must_exist)?;
            (results, function.result())
        } else if code == "COPY_FIELD" || code == "COPY_OF_FIELD" {
            (rows.decode(first)?, ValueType::None)
        } else if code == "-" || code == "NONE" {
            (rows.constant(self.field(first.field.kind), &Value::Null)?, ValueType::None)
        } else {
            let function = self.function(&code, &operands, rows.context())?;
            let default = function.default;
            (self.call(&mut rows, &code, function, &operands)?, default)
        };
        let (kind, target) = (result.field.kind, self.target(default)?);
        let result = as_kind(&mut rows, &result.with_field(self.field(kind)), target.kind)?;
        Ok((rows, result.with_field(target)))
    }

    fn function(&self, code: &str, operands: &[Column], context: &Context) -> Result<Function> {
        let fields: Vec<_> = operands.iter().map(|operand| operand.field.clone()).collect();
        let ties_to_even =
            context.variables.get("ROUND_2_MODE").is_some_and(|mode| mode.eq_ignore_ascii_case("ROUND_HALF_EVEN"));
        arithmetic::find(code, &fields, self.value_type)
            .or_else(|| rounding::find(code, &fields, ties_to_even))
            .or_else(|| dates::find(code, &fields))
            .or_else(|| text::find(code, &fields, self.value_type))
            .or_else(|| similarity::find(code))
            .or_else(|| (code == "SUBSTITUTE_VARIABLE").then(|| substitution(context)))
            .ok_or_else(|| {
                let codes = codes().map(|(_, code)| code);
                Error::new(format!("there is no function '{}'{}", self.calc_type, suggestion(code, codes)))
            })
    }

    fn call(&self, rows: &mut Rows, code: &str, function: Function, operands: &[Column]) -> Result<Column> {
        let Function { reads, result, kernel, .. } = function;
        if let Some(missing) = ["A", "B", "C"][..reads.len()].get(operands.len()) {
            return Err(Error::new(format!("{code} needs field {missing}")));
        }
        let mut arguments = Vec::new();
        for (operand, how) in operands.iter().zip(reads) {
            if how == Read::As(ValueType::Integer) && result == ValueType::Integer {
                self.watch_fractions(rows, operand)?;
            }
            arguments.push(read(rows, operand, how)?);
        }
        let warn = self.warner(rows.context());
        let label = codes().find(|(_, known)| *known == code).map_or("calculate", |(_, known)| known);
        rows.compute(label, self.field(result), &Vec::from_iter(&arguments), move |arrays, faults| {
            let mut problems = Problems::default();
            let values = kernel(arrays, &mut problems);
            *faults = problems.faults;
            problems.warning.into_iter().for_each(|warning| warn(warning, faults));
            values
        })
    }

    fn watch_fractions(&self, rows: &mut Rows, operand: &Column) -> Result<()> {
        if matches!(operand.field.kind, ValueType::Number | ValueType::BigNumber) {
            let (numbers, warn) = (as_kind(rows, operand, ValueType::Number)?, self.warner(rows.context()));
            let warning = format!(
                "'{}' lost its fraction, since Hop computes in the type of field A, an Integer",
                operand.field.name
            );
            rows.compute("watch_fractions", numbers.field.clone(), &[&numbers], move |x, faults| {
                if arrays::numbers(&x[0]).iter().flatten().any(|value| value.fract() != 0.0) {
                    warn(&warning, faults);
                }
                Arc::clone(&x[0])
            })?;
        }
        Ok(())
    }

    fn warner(&self, context: &Context) -> impl Fn(&str, &mut Faults) + Send + Sync + use<> {
        let (context, name) = (context.clone(), self.field_name.clone());
        move |warning, faults| {
            if context.warn(Error::new(warning).in_field(&name)).is_err() {
                faults.add(0, format!("{warning} (--strict makes this warning an error)"));
            }
        }
    }
}

fn codes() -> impl Iterator<Item = (&'static str, &'static str)> {
    Catalogue::transform("Calculator").settings.iter().flat_map(|setting| setting.codes.iter().copied())
}

fn read(rows: &mut Rows, operand: &Column, how: Read) -> Result<Column> {
    let (name, kind) = (&operand.field.name, operand.field.kind);
    match how {
        Read::As(wanted) => rows.convert(operand, Field::new(name, wanted)),
        Read::Unmasked if kind != ValueType::String => {
            rows.derive("java_text", Field::new(name, ValueType::String), &[operand], move |x| {
                Arc::new(java_text(&x[0], kind))
            })
        }
        _ => Ok(operand.clone()),
    }
}

fn substitution(context: &Context) -> Function {
    let variables = context.variables.clone();
    Function::new([Read::Unmasked], ValueType::String, move |x, problems| {
        try_column::<StringViewArray, _, _, _>(arrays::strings(&x[0]), &mut problems.faults, |text| {
            variables.resolve(text)
        })
    })
}
