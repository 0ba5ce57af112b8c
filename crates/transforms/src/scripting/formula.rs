use dryhop_formula::Formula;

use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Formulas>(
    &["Formula"],
    "Formula",
    "Computes fields with spreadsheet formulas such as `IF([amount] > 0, ROUND([amount] * 1.2, 2), 0)`.

A formula may use the results of those before it. Null is a blank cell, or `#N/A` with `set_na`; a date is a day
number. An error value such as `#DIV/0!` gives null. The functions are those of Apache POI. An array is written
`{1,\"one\";2,\"two\"}`, as in `VLOOKUP([code], {1,\"one\";2,\"two\"}, 2, FALSE)`, and holds up to 4,096 values. As in Hop,
the fields lie side by side in the order in which the formula mentions them, so the range `[a]:[c]` holds all that are
mentioned from `[a]` to `[c]`. Unions and intersections of ranges, and cells that hold no field, are errors.",
)
.differences(&[
    "An error value other than `#N/A` is a warning.",
    "`XOR`, `N`, `UNICHAR`, `UNICODE`, `STRINGCOUNT`, `MONTHEND` and `PREVWEEKDAY`, which Hop lists but cannot compute, work.",
    "A date as text counts as its day number, `ROMAN` needs no second argument, `WEEKNUM` type 21 is the ISO week, and \
     commas after the digits of a `TEXT` format keep its decimals.",
    "An array or range where one value is due is computed cell by cell, as in a spreadsheet. Hop takes one of its cells, \
     which one depending on how many fields the formula mentions.",
    "`XLOOKUP` and `XMATCH` can search backwards, `WORKDAY.INTL` takes a weekend such as `\"0000011\"`, and `NORMSDIST` \
     a negative number.",
    "A result of another type than its field is converted. Hop gives null for a number in a String field.",
]);

#[derive(Deserialize)]
struct Formulas {
    #[serde(rename = "formulas/formula")]
    formulas: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    field_name: String,
    formula: String,
    value_type: i64,
    value_length: i32,
    value_precision: i32,
    replace_field: String,
    set_na: bool,
}

impl Transform for Formulas {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        for entry in &self.formulas {
            self.add(entry, step, &mut rows).map_err(|error| error.in_field(&entry.field_name))?;
        }
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

impl Formulas {
    fn add(&self, entry: &Entry, context: &Context, rows: &mut Rows) -> Result<()> {
        let formula = Formula::parse(&context.resolve(&entry.formula)?)?;
        // A result that replaces a field is also known by its own name.
        let column = |name: &String| {
            let replacing =
                self.formulas.iter().rfind(|other| other.field_name == *name && !other.replace_field.is_empty());
            rows.column(replacing.map_or(name, |other| &other.replace_field))
        };
        let mut arguments = formula.fields().iter().map(column).collect::<Result<Vec<_>>>()?;
        let replaced = (!entry.replace_field.is_empty()).then(|| rows.position(&entry.replace_field)).transpose()?;
        let field = match replaced {
            Some(at) => rows.columns[at].field.clone(),
            None if entry.field_name.is_empty() => {
                return Err(Error::new(format!("the formula '{}' names no field", entry.formula)));
            }
            None => Field::new(&entry.field_name, ValueType::from_id(entry.value_type).or(ValueType::String)),
        };
        let field = field.with_size(entry.value_length, entry.value_precision);
        let formula =
            formula.bind(&arguments.iter().map(|column| &column.field).collect::<Vec<_>>(), &field, entry.set_na)?;

        // A formula without fields still needs the number of rows, and RAND() must differ between them.
        if arguments.is_empty() {
            arguments.push(rows.row_numbers()?);
        }
        let (context, name) = (context.clone(), field.name.clone());
        let result = rows.compute("formula", field, &Vec::from_iter(&arguments), move |columns, faults| {
            let (result, errors) = formula.evaluate(columns, columns[0].len(), faults);
            if errors.count > 0 {
                let warning =
                    Error::new(format!("the formula gave {}, which becomes null", errors.first)).in_field(&name);
                context.warn(warning).unwrap_or_else(|error| context.run.fail(error));
            }
            result
        })?;
        match replaced {
            Some(at) => rows.columns[at] = result,
            None => rows.push(result),
        }
        Ok(())
    }
}
