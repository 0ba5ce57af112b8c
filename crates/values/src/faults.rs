/// One row that a kernel could not compute.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub row: usize,
    pub message: String,
}

/// The rows of one batch that failed. A kernel notes each here, writes a null and goes on; its caller then fails
/// the run or sends the rows to an error hop.
#[derive(Clone, Debug, Default)]
pub struct Faults(Vec<Fault>);

impl Faults {
    #[cold]
    pub fn add(&mut self, row: usize, message: impl Into<String>) {
        self.0.push(Fault { row, message: message.into() });
    }

    /// The value, or null with the fault noted.
    #[inline]
    pub fn or_null<T>(&mut self, row: usize, result: Result<T, impl std::fmt::Display>) -> Option<T> {
        result.map_err(|cause| self.add(row, cause.to_string())).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The first fault noted for the earliest row.
    pub fn first(&self) -> Option<&Fault> {
        self.0.iter().min_by_key(|fault| fault.row)
    }

    /// Fails with the first fault, for callers that have no use for the rest.
    pub fn check(&self) -> crate::Result<()> {
        self.first().map_or(Ok(()), |fault| Err(crate::ValueError(fault.message.clone())))
    }

    pub fn into_vec(self) -> Vec<Fault> {
        self.0
    }
}
