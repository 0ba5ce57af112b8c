use std::collections::BTreeMap;
use std::sync::Weak;

use arrow::array::Int64Array;
use dryhop_engine::Extension;
use parking_lot::Mutex;

use crate::databases::sequence::add_next_values;
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<AddSequence>(
    &["Sequence"],
    "Add Sequence",
    "Numbers the rows with a counter, which starts again after its maximum.

Transforms of one pipeline that have the same counter name (by default the field's name) share a counter, so their
numbers are unique but, as in Hop, depend on timing.  With `use_database` the numbers come from a sequence of
PostgreSQL or MariaDB.",
);

#[derive(Deserialize)]
struct AddSequence {
    valuename: String,
    use_database: bool,
    connection: String,
    schema: String,
    seqname: String,
    use_counter: bool,
    counter_name: String,
    start_at: String,
    increment_by: String,
    max_value: String,
}

struct Counter {
    next: i64,
    start: i64,
    increment: i64,
    limit: i64,
}

impl Counter {
    fn advance(&mut self) -> i64 {
        let (value, next) = (self.next, self.next.wrapping_add(self.increment));
        let is_past = self.increment > 0 && self.limit > self.start && next > self.limit
            || self.increment < 0 && self.limit < self.start && next < self.limit;
        self.next = if is_past { self.start } else { next };
        value
    }

    /// The pipeline's counter of that name, which is this one unless there is one already.
    fn shared(self, context: &Context, name: String) -> Arc<Mutex<Self>> {
        type Counters = BTreeMap<(usize, String), Weak<Mutex<Counter>>>;
        static IN_USE: Mutex<Counters> = Mutex::new(BTreeMap::new());
        let mut in_use = IN_USE.lock();
        in_use.retain(|_, counter| counter.strong_count() > 0);
        let known = in_use.entry((Arc::as_ptr(&context.pipeline_meter).addr(), name)).or_default();
        let counter = known.upgrade().unwrap_or_else(|| Arc::new(Mutex::new(self)));
        *known = Arc::downgrade(&counter);
        counter
    }
}

impl Transform for AddSequence {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let field = Field::new(&self.valuename, ValueType::Integer);
        if self.use_database && !self.use_counter {
            return Ok(add_next_values(step.input()?, field, &self.connection, &self.schema, &self.seqname)
                .await?
                .into());
        }
        if !self.use_counter {
            return Err(Error::new("it uses neither a counter nor a database"));
        }
        let mut rows = step.input()?;
        let number = |setting, text| {
            step.resolve_integer(setting, text)?.ok_or_else(|| Error::new(format!("{setting} is not set")))
        };
        let (start, increment) = (number("the start", &self.start_at)?, number("the increment", &self.increment_by)?);
        let counter = Counter { next: start, start, increment, limit: number("the maximum", &self.max_value)? };
        let name = Some(step.resolve(&self.counter_name)?)
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| self.valuename.clone());
        // While the counter lives, so must the meter whose address names its pipeline.
        let shared = (counter.shared(step, name), Arc::clone(&step.pipeline_meter));
        let mut added = rows.extend("Sequence", &[], vec![field], move |_, count| {
            let (counter, _meter) = &shared;
            let mut counter = counter.lock();
            Ok(Extension::columns(vec![Arc::new(Int64Array::from_iter_values((0..count).map(|_| counter.advance())))]))
        })?;
        rows.push(added.remove(0));
        Ok(rows.into())
    }

    /// One copy gives the same numbers as several that share the counter.
    fn is_row_wise(&self) -> bool {
        true
    }
}
