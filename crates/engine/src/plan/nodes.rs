//! The two logical nodes that DataFusion does not have.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::datatypes::{FieldRef, SchemaRef};
use datafusion::common::{DFSchema, DFSchemaRef, Result};
use datafusion::logical_expr::{
    Expr, Extension, LogicalPlan, TableProviderFilterPushDown, TableSource, UserDefinedLogicalNodeCore,
};

/// A source of rows. It takes projections, filters and limits.
pub(crate) struct ScanSource {
    pub slot: usize,
    pub schema: SchemaRef,
}

impl TableSource for ScanSource {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> Result<Vec<TableProviderFilterPushDown>> {
        Ok(vec![TableProviderFilterPushDown::Exact; filters.len()])
    }
}

/// Work without a relational meaning. No filter or limit passes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Operator {
    pub label: String,
    pub slot: usize,
    inputs: Vec<LogicalPlan>,
    /// If set, the first input's columns pass through where they are needed, and these of them are read.
    pub arguments: Option<Vec<Expr>>,
    added: Vec<FieldRef>,
    schema: DFSchemaRef,
}

impl Operator {
    pub fn new(
        label: String,
        slot: usize,
        inputs: Vec<LogicalPlan>,
        arguments: Option<Vec<Expr>>,
        added: Vec<FieldRef>,
    ) -> Result<Self> {
        let passed = inputs.first().filter(|_| arguments.is_some()).map(LogicalPlan::schema);
        let schema = match passed {
            Some(schema) if added.is_empty() => Arc::clone(schema),
            _ => {
                let passed = passed.into_iter().flat_map(|schema| schema.iter());
                let passed = passed.map(|(table, field)| (table.cloned(), Arc::clone(field)));
                let fields = passed.chain(added.iter().map(|field| (None, Arc::clone(field)))).collect();
                Arc::new(DFSchema::new_with_metadata(fields, Default::default())?)
            }
        };
        Ok(Self { label, slot, inputs, arguments, added, schema })
    }

    pub fn into_plan(self) -> LogicalPlan {
        LogicalPlan::Extension(Extension { node: Arc::new(self) })
    }
}

impl UserDefinedLogicalNodeCore for Operator {
    fn name(&self) -> &str {
        "Operator"
    }

    fn inputs(&self) -> Vec<&LogicalPlan> {
        self.inputs.iter().collect()
    }

    fn schema(&self) -> &DFSchemaRef {
        &self.schema
    }

    /// The arguments are not listed, as DataFusion would look for them in every input.
    fn expressions(&self) -> Vec<Expr> {
        Vec::new()
    }

    fn fmt_for_explain(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let arguments: Vec<_> = self.arguments.iter().flatten().map(ToString::to_string).collect();
        if arguments.is_empty() {
            f.write_str(&self.label)
        } else {
            write!(f, "{}: {}", self.label, arguments.join(", "))
        }
    }

    fn with_exprs_and_inputs(&self, _: Vec<Expr>, inputs: Vec<LogicalPlan>) -> Result<Self> {
        Self::new(self.label.clone(), self.slot, inputs, self.arguments.clone(), self.added.clone())
    }

    fn necessary_children_exprs(&self, needed: &[usize]) -> Option<Vec<Vec<usize>>> {
        let first = self.inputs.first()?.schema();
        let read =
            self.arguments.as_ref()?.iter().filter_map(|argument| first.maybe_index_of_column(argument.try_as_col()?));
        let mut of_first: Vec<_> = needed.iter().copied().filter(|at| *at < first.fields().len()).chain(read).collect();
        of_first.sort_unstable();
        of_first.dedup();
        let others = self.inputs[1..].iter().map(|input| (0..input.schema().fields().len()).collect());
        Some([of_first].into_iter().chain(others).collect())
    }
}

/// Without the inputs: DataFusion hashes plans often, and a long pipeline would pay for its whole length each time.
impl Hash for Operator {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.slot, &self.schema, &self.arguments).hash(state);
    }
}

impl PartialOrd for Operator {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.slot.partial_cmp(&other.slot).filter(|order| order.is_ne() || self == other)
    }
}
