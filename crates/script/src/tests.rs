use std::collections::BTreeMap;
use std::sync::Arc;

use dryhop_values::{Field, Value, ValueType};
use parking_lot::Mutex;

use crate::*;

#[derive(Default)]
struct Memory {
    variables: Mutex<BTreeMap<String, String>>,
    files: Mutex<BTreeMap<String, Vec<u8>>>,
    log: Mutex<Vec<String>>,
}

impl Host for Memory {
    fn log(&self, level: char, message: &str) {
        self.log.lock().push(format!("{level} {message}"));
    }
    fn variable(&self, name: &str) -> Option<String> {
        self.variables.lock().get(name).cloned()
    }
    fn resolve(&self, text: &str) -> HostResult<String> {
        Ok(text.into())
    }
    fn set_variable(&self, name: &str, value: &str, _: char) {
        self.variables.lock().insert(name.into(), value.into());
    }
    fn is_stopped(&self) -> bool {
        self.variable("stop").is_some()
    }
    fn file_info(&self, location: &str) -> HostResult<Option<FileInfo>> {
        Ok(self.files.lock().get(location).map(|c| FileInfo { is_folder: false, size: c.len() as u64, modified_ms: 0 }))
    }
    fn read_file(&self, location: &str) -> HostResult<Vec<u8>> {
        self.files.lock().get(location).cloned().ok_or("no such file".into())
    }
    fn write_file(&self, location: &str, content: &[u8], _: bool) -> HostResult<()> {
        self.files.lock().entry(location.into()).or_default().extend(content);
        Ok(())
    }
    fn delete_file(&self, location: &str) -> HostResult<()> {
        self.files.lock().remove(location);
        Ok(())
    }
    fn create_folder(&self, _: &str) -> HostResult<()> {
        Ok(())
    }
    fn parent_folder(&self, location: &str) -> String {
        location.into()
    }
    fn query(&self, _: &str, _: &str) -> HostResult<Vec<Vec<Value>>> {
        Err("there is no database".into())
    }
    fn execute(&self, _: &str, _: &[&str]) -> HostResult<String> {
        Err("there are no programs".into())
    }
}

/// Runs scripts over the Integer field `n`, with the result `out`.
fn run(scripts: Scripts, kind: ValueType, rows: &[i64], host: Arc<Memory>) -> Result<Vec<Vec<Value>>> {
    let fields = [Field::new("n", ValueType::Integer), Field::new("out", kind)];
    let results = vec![OutputField { variable: "out".into(), position: 1 }];
    let mut script = RowScript::new(scripts, &fields[..1], &fields, results, host)?;
    let mut out = Vec::new();
    for &n in rows {
        script.process(&[Value::Integer(n)], &mut out)?;
    }
    script.finish(&mut out)?;
    Ok(out)
}

fn row_script(source: &str) -> Scripts {
    Scripts { row: source.into(), ..Default::default() }
}

fn failure(source: &str) -> ScriptError {
    run(row_script(source), ValueType::Integer, &[1], Default::default()).unwrap_err()
}

#[test]
fn built_in_functions() {
    let cases = [
        ("lpad('7', 'ab', 4) + rpad('7', '0', 2)", "abab770"),
        ("[upper(null), abs(null), trim(' a\\t'), substr('abcdef', 1, 2), indexOf('abc', 'c')]", ",NaN,a,bc,2"),
        (r"replace('a1b22', '(\\d+)', '<$1>', 'a', '')", "<1>b<22>"),
        ("[decode(2, 1, 'one', 2, 'two'), decode(3, 1, 'one', 'else'), decode(3, 1, 'one')]", "two,else,3"),
        ("num2str(1234.5, '#,##0.00', 'de') + ' ' + str2num('1,234.5')", "1.234,50 1234.5"),
        ("date2str(dateAdd(day, 'm', 1), 'd MMMM yyyy', 'fr')", "29 février 2024"),
        ("[year(day), month(day), quarter(day), getDayNumber(day, 'w'), isWorkingDay(day)]", "2024,0,1,4,true"),
        ("['d', 'wd', 'w', 'm'].map(unit => dateDiff(day, dateAdd(day, 'd', 15), unit))", "15,11,2,1"),
        ("date2str(truncDate(day, 4), 'yyyyMMdd HH')", "20240101 00"),
        ("[str2RegExp('ab', '(a)(b)'), isRegExp('b', 'a', 'b'), getOcuranceString('aXa', 'a')]", "a,b,2,2"),
        ("[LuhnCheck('79927398713'), initCap('aB c'), escapeXml('<'), getDigitsOnly('a1')]", "true,Ab C,&lt;,1"),
        (
            "['ab'.contains('b'), 'A'.equalsIgnoreCase('a'), 'a'.compareTo('c'), 'ab'.matches('a')]",
            "true,true,-2,false",
        ),
        ("(appendToFile('a', 'xy'), moveFile('a', 'b', false), [isFile('a'), loadFileContent('b')])", "false,xy"),
        ("[rowMeta.getValueMeta(0).getName(), rowMeta.getString(row, 0), getProcessCount('r')]", "n,1,1"),
    ];
    for (expression, expected) in cases {
        let source = format!("var day = str2date('2024-01-31 10', 'yyyy-MM-dd HH'); let out = {expression}");
        let rows = run(row_script(&source), ValueType::String, &[1], Default::default()).unwrap();
        assert_eq!(rows[0][1], Value::String(expected.into()), "{expression}");
    }
}

#[test]
fn variables_outlive_a_row_and_scripts_put_and_skip_rows() {
    let scripts = Scripts {
        start: "var step = 10".into(),
        row: "var out; out = (out || 0) + step; pipeline_Status = n == 2 ? SKIP_PIPELINE : CONTINUE_PIPELINE".into(),
        end: "var last = createRowCopy(2); last[1] = -out; putRow(last)".into(),
        ..Default::default()
    };
    let rows = run(scripts, ValueType::Integer, &[1, 2, 3], Default::default()).unwrap();
    assert_eq!(rows, [[1, 10], [3, 30], [3, -30]].map(|row| row.map(Value::Integer)));
}

#[test]
fn a_copied_row_keeps_digits_that_a_double_lacks() {
    let rows = run(row_script("putRow(createRowCopy(2))"), ValueType::String, &[i64::MAX - 1], Default::default());
    assert_eq!(rows.unwrap()[0][0], Value::Integer(i64::MAX - 1));
}

#[test]
fn errors_name_their_cause_and_line() {
    let error = failure("\nvar out = java.util.UUID.randomUUID()");
    assert_eq!(
        error.message,
        "dryhop does not support Java classes in scripts (java.util.UUID.randomUUID) (line 2 of the script)"
    );
    assert!(error.is_fatal);
    assert_eq!(failure("var out = 'x'").message, "the Integer field 'out' cannot hold 'x'");
    assert!(!failure("nothing()").is_fatal);
    assert!(failure("\n\nvar = 1").message.ends_with("(line 3 of the script)"));
    assert!(failure("function f() { return f() + 1 } f()").message.contains("stack"));
}

#[test]
fn a_runaway_script_is_stopped() {
    let host = Arc::new(Memory::default());
    host.set_variable("DRYHOP_SCRIPT_TIMEOUT", "1", 'c');
    let error = run(row_script("for (;;) try { for (;;); } catch (e) {}"), ValueType::String, &[1], host).unwrap_err();
    assert!(error.is_fatal && error.message.contains("more than 1 s"), "{error}");
    assert!(failure("setVariable('stop', 'Y', 'r'); for (;;);").message.starts_with("the script was stopped"));
}

#[test]
fn an_action_sees_the_previous_result() {
    let host = Arc::new(Memory::default());
    let previous = PreviousResult {
        counts: vec![("lines_read", 3)],
        log: "all done".into(),
        rows: vec![(vec![Field::new("n", ValueType::Integer)], vec![vec![Value::Integer(7)]])],
        ..Default::default()
    };
    let script = "log.logError('hi'); parent_workflow.setVariable('N', rows[0].getString('n', ''));
        previous_result.getLogText().contains('done') && lines_read == 3";
    assert_eq!(evaluate_condition(script, &previous, host.clone()), Ok(true));
    assert_eq!((host.variable("N").unwrap(), host.log.lock().clone()), ("7".into(), vec!["e hi".into()]));
    assert_eq!(evaluate_condition("previous_result.getRows().size() > 1", &previous, host), Ok(false));
}
