use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
use datafusion::common::{Result, internal_datafusion_err};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{
    ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};

use crate::to_datafusion;

pub(crate) type KernelFn = Box<dyn Fn(&[ArrayRef]) -> crate::Result<ArrayRef> + Send + Sync>;

/// A function of whole columns, with its masks and other settings compiled in.
pub(crate) struct Kernel {
    pub run: KernelFn,
    /// A constant argument after the first comes as one value instead of one per row.
    pub takes_constants: bool,
}

/// A call of the kernel that will be bound to `slot`.
pub(crate) fn call(name: &'static str, slot: usize, args: Vec<Expr>, returns: DataType) -> Expr {
    let udf =
        KernelUdf { name, slot, returns, signature: Signature::variadic_any(Volatility::Immutable), kernel: None };
    Expr::ScalarFunction(ScalarFunction::new_udf(Arc::new(ScalarUDF::from(udf)), args))
}

#[derive(Clone)]
pub(super) struct KernelUdf {
    name: &'static str,
    pub slot: usize,
    returns: DataType,
    signature: Signature,
    kernel: Option<Arc<Kernel>>,
}

impl KernelUdf {
    pub fn bound_to(&self, kernel: Arc<Kernel>) -> Self {
        Self { kernel: Some(kernel), ..self.clone() }
    }

    fn identity(&self) -> (&str, usize, &DataType) {
        (self.name, self.slot, &self.returns)
    }
}

impl ScalarUDFImpl for KernelUdf {
    fn name(&self) -> &str {
        self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.returns.clone())
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let kernel = self.kernel.as_ref().ok_or_else(|| internal_datafusion_err!("{} is not bound", self.name))?;
        let array = |(at, argument): (usize, ColumnarValue)| match argument {
            ColumnarValue::Scalar(constant) if kernel.takes_constants && at > 0 => constant.to_array(),
            argument => argument.into_array(call.number_rows),
        };
        let arrays = call.args.into_iter().enumerate().map(array).collect::<Result<Vec<_>>>()?;
        (kernel.run)(&arrays).map(ColumnarValue::Array).map_err(to_datafusion)
    }
}

impl PartialEq for KernelUdf {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for KernelUdf {}

impl Hash for KernelUdf {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl std::fmt::Debug for KernelUdf {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.identity().fmt(f)
    }
}
