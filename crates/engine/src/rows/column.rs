use std::sync::Arc;

use arrow::datatypes::{DataType, Field as ArrowField, FieldRef};
use datafusion::common::Column as PlanColumn;
use datafusion::logical_expr::Expr;
use dryhop_values::{Field, ValueType};

use crate::Context;

/// A field with the place of its values in a plan. It stays valid while the `Rows` that it came from only gain
/// columns or lose, reorder and repeat rows; `operate` makes new ones.
#[derive(Clone, Debug)]
pub struct Column {
    /// Free to change, except for its type.
    pub field: Field,
    /// With lazy conversion the plan holds the input's text, to be read as this field where a value is needed.
    pub lazy: Option<Arc<Field>>,
    /// A column of the plan, or a placeholder.
    pub(super) expr: Expr,
    pub(super) data_type: DataType,
}

impl Column {
    pub fn with_field(self, field: Field) -> Self {
        Self { field, ..self }
    }

    /// The text behind a lazy column, as a String column.
    pub fn stored_text(&self) -> Option<Self> {
        self.lazy.as_ref().map(|_| Self {
            field: Field::new(&self.field.name, ValueType::String),
            lazy: None,
            ..self.clone()
        })
    }

    /// A String column taken as the unconverted text of `field`.
    pub fn lazily_as(self, field: Field) -> Self {
        Self { lazy: Some(Arc::new(field.clone())), field, ..self }
    }

    /// A new column of a plan. The number makes its name unique; the field's name is for people.
    pub(super) fn fresh(context: &Context, field: Field, data_type: DataType) -> Self {
        let name = format!("{}#{}", field.name, context.run.next_id());
        Self { field, lazy: None, expr: Expr::Column(PlanColumn::new_unqualified(name)), data_type }
    }

    pub(super) fn plan_name(&self) -> Option<&str> {
        self.expr.try_as_col().map(|column| column.name.as_str())
    }

    pub(super) fn arrow_field(&self) -> FieldRef {
        Arc::new(ArrowField::new(self.plan_name().unwrap_or_default(), self.data_type.clone(), true))
    }

    /// The Arrow type that the plan holds for the column.
    pub fn stored_type(&self) -> &DataType {
        &self.data_type
    }

    /// A new column of a plan, which holds its values as this one does.
    pub(super) fn stored_anew(&self, context: &Context) -> Self {
        Self { lazy: self.lazy.clone(), ..Self::fresh(context, self.field.clone(), self.data_type.clone()) }
    }

    /// A new column for a field that the transform gives.
    pub(super) fn own(context: &Context, mut field: Field) -> Self {
        if field.origin.is_empty() {
            context.name().clone_into(&mut field.origin);
        }
        let data_type = field.kind.data_type();
        Self::fresh(context, field, data_type)
    }
}
