//! Names, symbols and week rules, as recorded from the JDK by `tools/RecordLocales.java`.

use std::sync::LazyLock;

use crate::MaskError;
use crate::calendar::WeekRule;

/// The characters that a number mask reads and writes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbols {
    pub decimal: char,
    pub grouping: char,
    pub currency: String,
}

impl Default for Symbols {
    fn default() -> Self {
        Locale::default().symbols()
    }
}

pub(crate) struct LocaleData {
    name: &'static str,
    symbols: Symbols,
    weeks: WeekRule,
    pub eras: Vec<&'static str>,
    pub halves: Vec<&'static str>,
    /// Long and short inside a date, then long and short standing alone.
    pub months: [Vec<&'static str>; 4],
    /// Long and short, from Sunday.
    pub days: [Vec<&'static str>; 2],
}

/// The first row is en_US.
static ROWS: LazyLock<Vec<(&str, std::sync::OnceLock<LocaleData>)>> = LazyLock::new(|| {
    include_str!("../data/locales.tsv").lines().skip(1).map(|row| (row, Default::default())).collect()
});

fn read_row(row: &'static str) -> LocaleData {
    let cells: Vec<&str> = row.split('\t').collect();
    let names = |column: usize| cells[column].split('|').collect();
    let symbol = |column: usize| cells[column].chars().next().unwrap_or(' ');
    let digit = |column: usize| u32::from(cells[column].as_bytes()[0] - b'0');
    LocaleData {
        name: cells[0],
        symbols: Symbols { decimal: symbol(1), grouping: symbol(2), currency: cells[3].into() },
        weeks: WeekRule { first_weekday: digit(4), first_week_days: digit(5) },
        eras: names(6),
        halves: names(7),
        months: [names(8), names(9), names(10), names(11)],
        days: [names(12), names(13)],
    }
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Locale(usize);

impl Locale {
    /// Takes `de`, `de_DE` or `en-US`. A country without data of its own reads as its language.
    pub fn named(name: &str) -> Result<Locale, MaskError> {
        let mut parts = name.trim().split(['_', '-']);
        let language = parts.next().unwrap_or_default();
        let full = format!("{language}_{}", parts.next().unwrap_or_default());
        let find = |wanted: &str| {
            ROWS.iter().position(|(row, _)| row.split('\t').next().is_some_and(|n| n.eq_ignore_ascii_case(wanted)))
        };
        find(&full).or_else(|| find(language)).map(Locale).ok_or_else(|| MaskError(format!("unknown locale '{name}'")))
    }

    /// The locale that a JVM started in this environment formats with.
    pub fn system() -> Locale {
        static SYSTEM: LazyLock<Locale> = LazyLock::new(|| {
            ["LC_ALL", "LC_CTYPE", "LANG"]
                .iter()
                .filter_map(|name| std::env::var(name).ok())
                .find(|value| !value.is_empty())
                .and_then(|value| Locale::named(value.split(['.', '@']).next()?).ok())
                .unwrap_or_default()
        });
        SYSTEM.clone()
    }

    pub fn name(&self) -> &'static str {
        self.data().name
    }

    pub fn symbols(&self) -> Symbols {
        self.data().symbols.clone()
    }

    pub fn week_rule(&self) -> WeekRule {
        self.data().weeks
    }

    pub(crate) fn data(&self) -> &'static LocaleData {
        let (row, data) = &ROWS[self.0];
        data.get_or_init(|| read_row(row))
    }
}

impl std::fmt::Debug for Locale {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}
