//! Finds the statements and `?` markers of SQL text, outside its quotes and comments.

use crate::Dialect;

#[derive(Clone, Copy, PartialEq)]
enum Token {
    Code,
    Comment,
    Marker,
    End,
}

fn tokens(sql: &str, dialect: Dialect) -> impl Iterator<Item = (Token, &str)> {
    let mut rest = sql;
    std::iter::from_fn(move || {
        let (token, length) = next_token(rest, dialect)?;
        let text;
        (text, rest) = rest.split_at(length);
        Some((token, text))
    })
}

fn next_token(sql: &str, dialect: Dialect) -> Option<(Token, usize)> {
    let through = |from: usize, end: &str| sql[from..].find(end).map_or(sql.len(), |at| from + at + end.len());
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let first = sql.chars().next()?;
    Some(match first {
        ';' => (Token::End, 1),
        '?' if dialect == Dialect::Postgres && sql.starts_with("??") => (Token::Code, 2),
        '?' => (Token::Marker, 1),
        '-' if sql.starts_with("--")
            && (dialect != Dialect::MySql || sql[2..].chars().next().is_none_or(char::is_whitespace)) =>
        {
            (Token::Comment, through(0, "\n"))
        }
        '#' if dialect == Dialect::MySql => (Token::Comment, through(0, "\n")),
        // MySQL runs what is in `/*! */`.
        '/' if sql.starts_with("/*") => {
            (if sql.starts_with("/*!") { Token::Code } else { Token::Comment }, through(2, "*/"))
        }
        '\'' | '"' if dialect == Dialect::MySql => (Token::Code, escaped_quote(sql)),
        'e' | 'E' if dialect == Dialect::Postgres && sql[1..].starts_with('\'') => {
            (Token::Code, 1 + escaped_quote(&sql[1..]))
        }
        '\'' | '"' | '`' => (Token::Code, through(1, &sql[..1])),
        '[' if dialect == Dialect::Sqlite => (Token::Code, through(1, "]")),
        '$' if dialect == Dialect::Postgres => {
            let tag =
                sql[1..].find(|c| !is_word(c)).filter(|at| sql[1 + at..].starts_with('$')).map(|at| &sql[..at + 2]);
            (Token::Code, tag.map_or(1, |tag| through(tag.len(), tag)))
        }
        _ if is_word(first) => (Token::Code, sql.find(|c| !is_word(c) && c != '$').unwrap_or(sql.len())),
        _ => (Token::Code, first.len_utf8()),
    })
}

/// The length of a quoted text in which a backslash escapes.
fn escaped_quote(sql: &str) -> usize {
    let (bytes, mut at) = (sql.as_bytes(), 1);
    while at < bytes.len() {
        match bytes[at] {
            b'\\' => at += 2,
            mark if mark == bytes[0] && bytes.get(at + 1) == Some(&mark) => at += 2,
            mark if mark == bytes[0] => return at + 1,
            _ => at += 1,
        }
    }
    sql.len()
}

/// The statements, without comments before them or semicolons after.
pub fn split(sql: &str, dialect: Dialect) -> Vec<String> {
    let mut statements = vec![String::new()];
    for (token, text) in tokens(sql, dialect) {
        let statement = statements.last_mut().expect("there is always one");
        match token {
            Token::End if !is_open_trigger(statement, dialect) => statements.push(String::new()),
            Token::Comment if statement.trim().is_empty() => {}
            _ => statement.push_str(text),
        }
    }
    statements.iter().map(|statement| statement.trim().to_owned()).filter(|statement| !statement.is_empty()).collect()
}

/// The body of an SQLite trigger has semicolons of its own, up to its `END`.
fn is_open_trigger(statement: &str, dialect: Dialect) -> bool {
    let mut words = statement.split_whitespace();
    dialect == Dialect::Sqlite
        && words.next().is_some_and(|word| word.eq_ignore_ascii_case("create"))
        && words.take(2).any(|word| word.eq_ignore_ascii_case("trigger"))
        && !statement.rsplit_once(';').is_some_and(|(_, last)| last.trim().eq_ignore_ascii_case("end"))
}

pub fn count_markers(sql: &str, dialect: Dialect) -> usize {
    tokens(sql, dialect).filter(|(token, _)| *token == Token::Marker).count()
}

/// PostgreSQL's own spelling: `$1` for a marker, and `?` for the operator that JDBC has one write `??`.
pub(crate) fn number_markers(sql: &str) -> String {
    let (mut numbered, mut count) = (String::new(), 0);
    for (token, text) in tokens(sql, Dialect::Postgres) {
        count += usize::from(token == Token::Marker);
        match (token, text) {
            (Token::Marker, _) => numbered.push_str(&format!(" ${count} ")),
            (_, "??") => numbered.push('?'),
            _ => numbered.push_str(text),
        }
    }
    numbered
}

/// The first word, in upper case.
pub(crate) fn verb(sql: &str, dialect: Dialect) -> String {
    let mut words =
        tokens(sql, dialect).filter(|(token, text)| *token == Token::Code && text.starts_with(char::is_alphabetic));
    words.next().map_or_else(String::new, |(_, word)| word.to_uppercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splits_only_outside_quotes_and_comments() {
        let split = |sql, dialect| split(sql, dialect).join("|");
        assert_eq!(split("a ';' \"b;\"; -- c;\n d /* ; */;;", Dialect::Postgres), "a ';' \"b;\"|d /* ; */");
        assert_eq!(split(r"do $x$ a; $$; $x$; e'\';'; '\'; b", Dialect::Postgres), r"do $x$ a; $$; $x$|e'\';'|'\'|b");
        assert_eq!(split("'\\';' `;`; # ;\n 1--1; b", Dialect::MySql), "'\\';' `;`|1--1|b");
        assert_eq!(split("create trigger t begin a; b; end; c", Dialect::Sqlite), "create trigger t begin a; b; end|c");
        assert_eq!(split("'é\\", Dialect::MySql), "'é\\");
    }

    #[test]
    fn numbers_markers_and_keeps_operators() {
        assert_eq!(number_markers("a=?and'?'??b--?\n?"), "a= $1 and'?'?b--?\n $2 ");
    }
}
