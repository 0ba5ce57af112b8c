use arrow::array::{Scalar, new_null_array};
use arrow::compute::kernels::zip::zip;
use dryhop_values::is_null;

use super::set_value_constant::Replacement;
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<IfNull>(
    &["IfNull"],
    "If Null",
    "Replaces null by a value: in the listed fields, in all fields of the listed types, or in all fields.

A value is read with the mask beside it, or else with the field's. It has to be readable only where it is needed.",
)
.error_code("IFNULL001")
.differences(&["An error row names the field that failed. Hop leaves that empty."]);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct IfNull {
    select_fields: bool,
    #[serde(rename = "fields/field")]
    fields: Vec<Replacement>,
    select_values_type: bool,
    #[serde(rename = "valuetypes/valuetype")]
    types: Vec<ByType>,
    replace_all_by_value: String,
    replace_all_mask: String,
    set_empty_string_all: bool,
}

#[derive(Deserialize)]
struct ByType {
    #[serde(rename = "")]
    replacement: Replacement,
    set_type_empty_string: bool,
}

impl Transform for IfNull {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        for (at, replacement) in self.replacements(&mut rows)? {
            let (column, field) = (rows.columns[at].clone(), rows.columns[at].field.clone());
            let (kind, value) = (field.kind, replacement.resolved(step)?.value_of(&field));
            rows.columns[at] = rows.compute("if_null", field, &[&column], move |x, faults| {
                let nulls = is_null(&x[0], kind);
                let filler = value.as_ref().map(|value| Value::array(kind, [value])).unwrap_or_else(|cause| {
                    nulls.values().set_indices().for_each(|row| faults.add(row, cause.to_string()));
                    new_null_array(&kind.data_type(), 1)
                });
                zip(&nulls, &Scalar::new(filler), &x[0]).expect("one type")
            })?;
        }
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

impl IfNull {
    fn replacements(&self, rows: &mut Rows) -> Result<Vec<(usize, Replacement)>> {
        if (self.select_fields && self.fields.is_empty())
            || (!self.select_fields && self.select_values_type && self.types.is_empty())
        {
            return Err(Error::new("it should replace in listed fields or types, and the list is empty"));
        }
        if self.select_fields {
            return self.fields.iter().map(|field| Ok((rows.position(&field.name)?, field.clone()))).collect();
        }
        let for_kind = |kind: ValueType| match self.select_values_type {
            true => {
                self.types.iter().rfind(|listed| ValueType::from_name(&listed.replacement.name) == kind).map(|listed| {
                    Replacement { set_empty_string: listed.set_type_empty_string, ..listed.replacement.clone() }
                })
            }
            false => Some(Replacement {
                name: String::new(),
                value: self.replace_all_by_value.clone(),
                mask: if kind.is_temporal() { self.replace_all_mask.clone() } else { String::new() },
                set_empty_string: self.set_empty_string_all && !kind.is_temporal(),
            }),
        };
        Ok(rows
            .columns
            .iter()
            .enumerate()
            .filter_map(|(at, column)| Some((at, for_kind(column.field.kind)?)))
            .collect())
    }
}
