use arrow::array::BooleanArray;
use dryhop_engine::Rejection;

use crate::grouping::aggregate::{Function, Measure};
use crate::grouping::operator::{Rule, by_runs};
use crate::grouping::running::count_within_runs;
use crate::prelude::*;
use crate::shared::columns::equality_keys;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<UniqueRows>(
    &["Unique"],
    "Unique Rows",
    "Keeps the first of each run of consecutive rows that agree in the listed fields, or in all.

It can count each run, and send the other rows to an error hop.",
);

#[derive(Deserialize)]
struct UniqueRows {
    count_rows: bool,
    count_field: String,
    #[serde(rename = "fields/field")]
    fields: Vec<Compared>,
    reject_duplicate_row: bool,
    error_description: String,
}

#[derive(Deserialize)]
struct Compared {
    name: String,
    case_insensitive: bool,
}

impl Transform for UniqueRows {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let mut compared = Vec::new();
        for field in &self.fields {
            let at = rows.position(&field.name)?;
            rows.columns[at].field.case_insensitive = field.case_insensitive;
            compared.push(rows.columns[at].clone());
        }
        let layout = rows.columns.clone();
        let keys = equality_keys(&mut rows, if compared.is_empty() { &layout } else { &compared })?;
        let counter = Field::new(&self.count_field, ValueType::Integer).with_size(10, 0);
        let earlier = count_within_runs(&mut rows, &keys, counter.clone(), 0, 1)?;
        let is_first = rows.derive("is_first", Field::new("first", ValueType::Boolean), &[&earlier], |x| {
            Arc::new(BooleanArray::from_unary(arrays::integers(&x[0]), |earlier| earlier == 0))
        })?;
        let names = self.fields.iter().map(|field| field.name.as_str()).collect::<Vec<_>>().join(",");
        let rejection = self.reject_duplicate_row.then(|| step.resolve(&self.error_description)).transpose()?;
        let rejection = rejection.map(|description| Rejection::new(description, &names, "UNR001"));
        if !self.count_rows {
            keep_first(&mut rows, &is_first, rejection)?;
            return Ok(rows.into());
        }
        if rejection.is_some() && step.has_error_hop() {
            rows.reject_as(layout.iter().cloned().chain([earlier]).collect());
            let mut sides = rows.share(2)?;
            let mut duplicates = sides.remove(1);

            keep_first(&mut duplicates, &is_first, rejection)?;
            duplicates.discard();
            rows = sides.remove(0);
        }
        let mut measures: Vec<_> = layout.iter().map(|column| Measure::carried(column, Rule::First)).collect();
        measures.push(Measure::new(&mut rows, Function::CountAny, &is_first, "", counter)?);
        Ok(by_runs(rows, keys, measures, false)?.into())
    }
}

/// The other rows go to the error hop, if there is one and a `rejection` for them.
pub fn keep_first(rows: &mut Rows, is_first: &Column, rejection: Option<Rejection>) -> Result<()> {
    if let Some(rejection) = rejection.filter(|_| rows.context().has_error_hop()) {
        rows.reject_where(&[is_first], move |x, rejections| {
            (!arrays::booleans(&x[0]).values()).set_indices().for_each(|row| rejections.add(row, rejection.clone()));
        })?;
    }
    rows.filter(is_first)
}
