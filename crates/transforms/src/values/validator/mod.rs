mod checks;

use dryhop_document::same_name;
use dryhop_engine::{Batches, Extension, Rejection};

use self::checks::{Checks, Validation};
use crate::prelude::*;
use crate::shared::generate::read_all;
use crate::shared::row_text::RowText;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Validator>(
    &["Validator"],
    "Data Validator",
    "Checks fields against rules. A row that breaks one goes to the error hop, or else fails the run.

With `validate_all` each broken rule gives an error row of its own, or with `concat_errors` all give one. Allowed
values are listed or come from another transform. Only the rules about null and the type apply to a null value. The
error codes are Hop's, `KVD001` to `KVD015`, unless a validation has its own.",
)
.no_effect(&["validator_field[]/validation_name", "suppress_error_log"])
.differences(&["The default error descriptions are worded differently, and have no line breaks around them."]);

#[derive(Deserialize)]
struct Validator {
    #[serde(rename = "validator_field")]
    validations: Vec<Validation>,
    validate_all: bool,
    concat_errors: bool,
    concat_separator: String,
    suppress_log_failed_data: bool,
}

impl Transform for Validator {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut sides: Vec<(&str, Rows)> = Vec::new();
        // For each validation, the side and the position of its allowed values.
        let mut sources = Vec::new();
        for validation in &self.validations {
            let Some((transform, field)) = validation.source() else {
                sources.push(None);
                continue;
            };
            let side = sides.iter().position(|(known, _)| same_name(known, transform)).unwrap_or(sides.len());
            if side == sides.len() {
                sides.push((transform, step.input_from(transform)?));
            }
            sources.push(Some((side, sides[side].1.position(field)?)));
        }
        let layouts: Vec<_> = sides.iter().map(|(_, rows)| rows.fields()).collect();
        let mut rows = step.input()?;
        let (mut arguments, mut all) = (Vec::new(), Vec::new());
        for validation in &self.validations {
            let column = rows.column(&validation.name)?;
            all.push(Checks::new(validation, &column.field, step).map_err(|error| error.in_field(&validation.name))?);
            arguments.push(column);
        }
        let fields: Vec<_> = arguments.iter().map(|column| column.field.clone()).collect();
        let report = Report {
            values: (!self.suppress_log_failed_data).then(|| RowText::new(&fields)).transpose()?,
            all: self.validate_all,
            separator: self.concat_errors.then(|| self.concat_separator.clone()),
        };
        let prepare = |sides: Vec<Batches>| async move {
            let mut tables = Vec::new();
            for (side, fields) in sides.into_iter().zip(&layouts) {
                tables.push(read_all(side, fields).await?.0);
            }
            for (checks, (side, at)) in
                all.iter_mut().zip(sources).filter_map(|(checks, source)| Some((checks, source?)))
            {
                checks.allow(&layouts[side][at], &tables[side][at])?;
            }
            Ok(move |values: &[ArrayRef], count| report.judge(&all, values, count))
        };
        let sides = sides.into_iter().map(|(_, rows)| rows).collect();
        rows.extend_with("Validate", &Vec::from_iter(&arguments), sides, Vec::new(), prepare)?;
        Ok(rows.into())
    }
}

/// How broken rules become error rows.
struct Report {
    /// `None` if values must stay out of descriptions.
    values: Option<RowText>,
    all: bool,
    separator: Option<String>,
}

impl Report {
    fn judge(&self, validations: &[Checks], values: &[ArrayRef], count: usize) -> Result<Extension> {
        let mut broken = vec![Vec::new(); count];
        for (at, checks) in validations.iter().enumerate() {
            for (check, failures) in checks.run(&values[at])? {
                for row in failures.set_indices().filter(|row| self.all || broken[*row].is_empty()).collect::<Vec<_>>()
                {
                    let value = self.values.as_ref().and_then(|text| text.cells(values, row).nth(at));
                    broken[row].push(checks.rejection(check, value.as_deref().unwrap_or("?")));
                }
            }
        }
        let (mut extension, mut sources) = (Extension::default(), Vec::new());
        for (row, reasons) in broken.into_iter().enumerate() {
            sources.extend(reasons.is_empty().then_some(row as u32));
            for reason in self.combined(reasons) {
                extension.rejections.add(sources.len(), reason);
                sources.push(row as u32);
            }
        }
        extension.take = (sources.len() > count).then(|| sources.into());
        Ok(extension)
    }

    fn combined(&self, reasons: Vec<Rejection>) -> Vec<Rejection> {
        let Some(separator) = self.separator.as_ref().filter(|_| reasons.len() > 1) else { return reasons };
        let joined = |part: fn(&Rejection) -> &str| reasons.iter().map(part).collect::<Vec<_>>().join(separator);
        let (description, fields, code) = (joined(|r| &r.description), joined(|r| &r.fields), joined(|r| &r.code));
        vec![Rejection { count: reasons.len() as i64, description, fields, code, record: String::new() }]
    }
}
