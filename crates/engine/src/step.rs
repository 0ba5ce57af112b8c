use dryhop_document::{same_name, suggestion};

use crate::compile::{Splice, compile};
use crate::{Context, Error, Result, Rows};

/// What one copy of a transform is lowered with. It derefs to its [`Context`].
pub struct Step {
    pub context: Context,
    /// Those not yet taken, in hop order. The engine drains any that are left.
    pub(crate) inputs: Vec<Input>,
    /// The transforms that enabled hops lead to, without the error hop.
    pub next_transforms: Vec<String>,
    /// Whether anybody reads the output.
    pub has_readers: bool,
}

/// The rows of one copy of a previous transform.
pub struct Input {
    pub transform: String,
    pub rows: Rows,
}

impl std::ops::Deref for Step {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.context
    }
}

impl Step {
    pub fn has_inputs(&self) -> bool {
        !self.inputs.is_empty()
    }

    /// All inputs not yet taken, one after the other. Take any lookup or join side by name first.
    pub fn input(&mut self) -> Result<Rows> {
        Rows::union(&self.context, std::mem::take(&mut self.inputs))
    }

    /// Each input by itself, for a transform that takes different layouts or merges.
    pub fn inputs(&mut self) -> Vec<Input> {
        std::mem::take(&mut self.inputs)
    }

    /// The rows from the transform of that name. Over a disabled hop there are none.
    pub fn input_from(&mut self, transform: &str) -> Result<Rows> {
        let named: Vec<_> = self.inputs.extract_if(.., |input| same_name(&input.transform, transform)).collect();
        let drawn = || {
            self.pipeline
                .hops()
                .iter()
                .any(|hop| !hop.enabled && same_name(&hop.from, transform) && same_name(&hop.to, self.name()))
        };
        if named.is_empty() && !drawn() {
            let nearest = suggestion(transform, self.inputs.iter().map(|input| input.transform.as_str()));
            return Err(Error::new(format!("no hop leads here from '{transform}'{nearest}")));
        }
        Rows::union(&self.context, named)
    }

    /// Compiles another pipeline into this run's plan, and gives the rows of its `reads`.
    pub async fn splice(&self, splice: Splice) -> Result<Vec<Rows>> {
        let reads = compile(&self.context, splice).await?;
        Ok(reads.into_iter().map(|rows| rows.handed_to(&self.context)).collect())
    }
}

/// What a transform gives. A plain `Rows` converts into one.
#[derive(Default)]
pub struct Output {
    /// Copied or distributed over the hops that no target names.
    pub main: Option<Rows>,
    /// Rows for the named next transforms. Rows for a disabled hop are dropped.
    pub targets: Vec<(String, Rows)>,
}

impl From<Rows> for Output {
    fn from(rows: Rows) -> Self {
        Self { main: Some(rows), targets: Vec::new() }
    }
}
