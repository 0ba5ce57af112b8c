use dryhop_values::Value;

pub type HostResult<T> = Result<T, String>;

#[derive(Clone, Copy, Debug)]
pub struct FileInfo {
    pub is_folder: bool,
    pub size: u64,
    pub modified_ms: i64,
}

/// What a script can reach outside itself.
pub trait Host: Send + Sync {
    /// The levels are Hop's: `e`rror, `m`inimal, `b`asic, detai`l`ed, `d`ebug and `r`ow.
    fn log(&self, level: char, message: &str);
    fn variable(&self, name: &str) -> Option<String>;
    fn resolve(&self, text: &str) -> HostResult<String>;
    /// The scopes are Hop's: `s`ystem, `r`oot, `p`arent and `g`randparent, and `c` for the current run alone.
    fn set_variable(&self, name: &str, value: &str, scope: char);
    /// Whether the run has been told to stop.
    fn is_stopped(&self) -> bool;

    fn file_info(&self, location: &str) -> HostResult<Option<FileInfo>>;
    fn read_file(&self, location: &str) -> HostResult<Vec<u8>>;
    fn write_file(&self, location: &str, content: &[u8], append: bool) -> HostResult<()>;
    fn delete_file(&self, location: &str) -> HostResult<()>;
    fn create_folder(&self, location: &str) -> HostResult<()>;
    fn parent_folder(&self, location: &str) -> String;

    /// The rows that a query gives on the named connection.
    fn query(&self, connection: &str, sql: &str) -> HostResult<Vec<Vec<Value>>>;
    /// What a program prints. It is started without a shell.
    fn execute(&self, program: &str, arguments: &[&str]) -> HostResult<String>;
}
