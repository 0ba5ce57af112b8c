//! Projections of very many columns. DataFusion searches the whole schema for each column that an expression names,
//! which costs the square of the width. Here each expression is planned against only its own columns.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::datatypes::{Field, FieldRef, Schema};
use datafusion::catalog::Session;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result, internal_datafusion_err};
use datafusion::logical_expr::{Expr, ExprSchemable};
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_plan::PhysicalExpr;

pub(crate) struct WideSchema<'a>(HashMap<&'a str, (usize, &'a FieldRef)>);

impl<'a> WideSchema<'a> {
    pub fn of(schema: &'a DFSchema) -> Self {
        Self(schema.fields().iter().enumerate().map(|(at, field)| (field.name().as_str(), (at, field))).collect())
    }

    pub fn field(&self, expr: &Expr) -> Result<FieldRef> {
        match expr {
            Expr::Column(column) => Ok(Arc::clone(self.find(&column.name)?.1)),
            _ => Ok(Arc::new(Field::new(expr.schema_name().to_string(), expr.get_type(&self.read_by(expr)?)?, true))),
        }
    }

    pub fn physical(&self, expr: Expr, session: &dyn Session) -> Result<Arc<dyn PhysicalExpr>> {
        let column =
            |name: &str| self.find(name).map(|(at, _)| Arc::new(Column::new(name, at)) as Arc<dyn PhysicalExpr>);
        if let Expr::Column(plain) = &expr {
            return column(&plain.name);
        }
        let schema = self.read_by(&expr)?;
        let in_place = |part: Arc<dyn PhysicalExpr>| match part.downcast_ref::<Column>() {
            Some(own) => column(own.name()).map(Transformed::yes),
            None => Ok(Transformed::no(part)),
        };
        Ok(session.create_physical_expr(expr, &schema)?.transform_up(in_place)?.data)
    }

    fn find(&self, name: &str) -> Result<(usize, &'a FieldRef)> {
        self.0.get(name).copied().ok_or_else(|| internal_datafusion_err!("the plan has no column {name}"))
    }

    fn read_by(&self, expr: &Expr) -> Result<DFSchema> {
        let fields = expr.column_refs().into_iter().map(|column| Ok(Arc::clone(self.find(&column.name)?.1)));
        Schema::new(fields.collect::<Result<Vec<_>>>()?).try_into()
    }
}
