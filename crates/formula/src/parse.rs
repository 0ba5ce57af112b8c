//! Reads a formula into a tree.

use dryhop_values::{Result, ValueError};

use crate::cell::{Cell, CellError};
use crate::functions::{self, Function};
use crate::grid::{MAX_CELLS, Place};
use crate::operators::Operator;

const MAX_DEPTH: usize = 100;

/// From the loosest to the tightest; a longer sign stands before its own start.
const LEVELS: [&[(&str, Operator)]; 5] = [
    &[
        ("<>", Operator::NotEqual),
        ("<=", Operator::LessOrEqual),
        (">=", Operator::GreaterOrEqual),
        ("=", Operator::Equal),
        ("<", Operator::Less),
        (">", Operator::Greater),
    ],
    &[("&", Operator::Join)],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[("*", Operator::Multiply), ("/", Operator::Divide)],
    &[("^", Operator::Power)],
];

#[derive(Clone, Debug)]
pub(crate) enum Node {
    Constant(Cell<'static>),
    /// By the column of its first mention.
    Field {
        column: usize,
    },
    /// Between two corners.
    Range(Place, Place),
    /// Folded from the left, and flat, so that a long sum does not nest.
    Chain(Box<Node>, Vec<(Operator, Node)>),
    Call(&'static Function, Vec<Node>),
}

#[derive(Clone, Debug)]
pub struct Formula {
    pub(crate) root: Node,
    /// The field of each mention, in order.
    pub(crate) mentions: Vec<usize>,
    fields: Vec<String>,
}

impl Formula {
    pub fn parse(text: &str) -> Result<Formula> {
        let mut reader =
            Reader { rest: text, fields: Vec::new(), mentions: Vec::new(), named_cells: Vec::new(), depth: 0 };
        reader.eat("=");
        let root = reader.chain(0).and_then(|root| {
            let is_empty = |(_, place): &&(&str, Place)| place.0 > 0 || place.1 >= reader.mentions.len() as i64;
            match reader.named_cells.iter().find(is_empty) {
                _ if !reader.rest.trim().is_empty() => Err(reader.expected("an operator")),
                Some((name, _)) => {
                    Err(format!("names the cell {name}, which holds no field; a field stands in [brackets]"))
                }
                None => Ok(root),
            }
        });
        match root {
            Ok(root) => Ok(Formula { root, mentions: reader.mentions, fields: reader.fields }),
            Err(cause) => Err(ValueError(format!("the formula '{text}' {cause}"))),
        }
    }

    /// The names between brackets, each once.
    pub fn fields(&self) -> &[String] {
        &self.fields
    }
}

/// `B3` or `$B$3`.
pub(crate) fn cell_place(text: &str) -> Option<Place> {
    let plain = text.replace('$', "").to_ascii_uppercase();
    let (letters, digits) = plain.split_at(plain.bytes().take(2).take_while(u8::is_ascii_uppercase).count());
    let column = letters.bytes().fold(0, |column, letter| column * 26 + i64::from(letter - b'A') + 1);
    let row = digits.parse::<u16>().ok().filter(|row| *row > 0 && column > 0)?;
    Some((i64::from(row) - 1, column - 1))
}

type Parsed = std::result::Result<Node, String>;

struct Reader<'a> {
    rest: &'a str,
    fields: Vec<String>,
    mentions: Vec<usize>,
    /// Those such as `B1`, with their places.
    named_cells: Vec<(&'a str, Place)>,
    depth: usize,
}

impl<'a> Reader<'a> {
    fn eat(&mut self, sign: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()))
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.trim().chars().take(20).collect::<String>() {
            rest if rest.is_empty() => format!("ends where {what} should follow"),
            rest => format!("needs {what} at '{rest}'"),
        }
    }

    fn chain(&mut self, level: usize) -> Parsed {
        let Some(signs) = LEVELS.get(level) else { return self.percentage() };
        let first = self.chain(level + 1)?;
        let mut rest = Vec::new();
        while let Some(&(_, operator)) = signs.iter().find(|(sign, _)| self.eat(sign)) {
            rest.push((operator, self.chain(level + 1)?));
        }
        Ok(if rest.is_empty() { first } else { Node::Chain(Box::new(first), rest) })
    }

    fn percentage(&mut self) -> Parsed {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(format!("nests more than {MAX_DEPTH} levels deep"));
        }
        // A sign applies to the whole power after it.
        let sign = [("-", Operator::Negate), ("+", Operator::Keep)].into_iter().find(|sign| self.eat(sign.0));
        let operand = if sign.is_some() { self.chain(LEVELS.len() - 1)? } else { self.range()? };
        let mut steps = Vec::from_iter(sign.map(|sign| (sign.1, Node::Constant(Cell::Blank))));
        while self.eat("%") {
            steps.push((Operator::Percent, Node::Constant(Cell::Blank)));
        }
        self.depth -= 1;
        Ok(if steps.is_empty() { operand } else { Node::Chain(Box::new(operand), steps) })
    }

    fn range(&mut self) -> Parsed {
        let start = self.operand()?;
        if !self.eat(":") {
            return Ok(start);
        }
        let corner = |node: &Node| match node {
            Node::Field { column } => Ok((0, *column as i64)),
            Node::Range(place, _) => Ok(*place),
            _ => Err("needs a field on each side of ':'"),
        };
        Ok(Node::Range(corner(&start)?, corner(&self.operand()?)?))
    }

    fn array(&mut self) -> Parsed {
        let mut rows = vec![Vec::new()];
        loop {
            let is_negative = self.eat("-");
            let value = match if self.eat("{") { None } else { Some(self.operand()?) } {
                Some(Node::Constant(Cell::Number(number))) if is_negative => Cell::Number(-number),
                Some(Node::Constant(cell)) if !is_negative && !cell.is_grid() => cell,
                _ => return Err("has an array of other than plain values".into()),
            };
            rows.last_mut().expect("there is a row").push(value);
            if self.eat("}") {
                break;
            } else if self.eat(";") {
                rows.push(Vec::new());
            } else if !self.eat(",") {
                return Err(self.expected("',', ';' or '}'"));
            }
        }
        if rows.iter().any(|row| row.len() != rows[0].len()) {
            return Err("has an array whose rows differ in length".into());
        }
        let grid = Cell::grid((rows.len(), rows[0].len()), |row, column| rows[row][column].clone());
        grid.map(Node::Constant).map_err(|_| format!("has an array of more than {MAX_CELLS} values"))
    }

    fn operand(&mut self) -> Parsed {
        if self.eat("{") {
            return self.array();
        }
        if self.eat("(") {
            let inner = self.chain(0)?;
            return if self.eat(")") { Ok(inner) } else { Err(self.expected("')'")) };
        }
        if self.eat("[") {
            return self.field();
        }
        if self.eat("\"") {
            return self.text();
        }
        if let Some(error) = CellError::ALL.into_iter().find(|error| self.eat(error.text())) {
            return Ok(Node::Constant(Cell::Error(error)));
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return self.number();
        }
        let name = self.take_while(|c| c.is_alphanumeric() || "._$".contains(c));
        match name.to_uppercase().as_str() {
            "" => Err(self.expected("a value")),
            upper if self.eat("(") => self.call(upper),
            upper @ ("TRUE" | "FALSE") => Ok(Node::Constant(Cell::Boolean(upper == "TRUE"))),
            _ if let Some(place) = cell_place(name) => {
                self.named_cells.push((name, place));
                Ok(Node::Range(place, place))
            }
            _ => Err(format!("has the unknown name '{name}'; a field stands in [brackets] and a text in \"quotes\"")),
        }
    }

    fn field(&mut self) -> Parsed {
        let name = self.take_while(|c| c != ']');
        if !self.eat("]") {
            return Err(self.expected("']'"));
        }
        let index = self.fields.iter().position(|known| known == name).unwrap_or(self.fields.len());
        if index == self.fields.len() {
            self.fields.push(name.to_owned());
        }
        self.mentions.push(index);
        Ok(Node::Field { column: self.mentions.iter().position(|known| *known == index).unwrap_or_default() })
    }

    fn text(&mut self) -> Parsed {
        let mut text = String::new();
        loop {
            text.push_str(self.take_while(|c| c != '"'));
            if !self.eat("\"") {
                return Err(self.expected("'\"'"));
            }
            if !self.rest.starts_with('"') {
                return Ok(Node::Constant(text.into()));
            }
            text.push_str(self.take(1));
        }
    }

    fn number(&mut self) -> Parsed {
        let mut text = self.take_while(|c| c.is_ascii_digit() || c == '.').to_owned();
        if self.rest.starts_with(['E', 'e']) {
            text.push_str(self.take(1 + usize::from(self.rest[1..].starts_with(['+', '-']))));
            text.push_str(self.take_while(|c| c.is_ascii_digit()));
        }
        text.parse::<f64>()
            .map(|number| Node::Constant(number.into()))
            .map_err(|_| format!("has the malformed number '{text}'"))
    }

    fn call(&mut self, name: &str) -> Parsed {
        let function =
            functions::find(name).ok_or_else(|| format!("calls {name}, which is not a function that dryhop has"))?;
        let mut arguments = Vec::new();
        let mut is_closed = self.eat(")");
        while !is_closed {
            let is_left_out = self.rest.trim_start().starts_with([',', ')']);
            arguments.push(if is_left_out { Node::Constant(Cell::Blank) } else { self.chain(0)? });
            is_closed = self.eat(")");
            if !is_closed && !self.eat(",") {
                return Err(self.expected("',' or ')'"));
            }
        }
        match arguments.len() {
            count if count < function.least => {
                Err(format!("gives {name} {count} arguments; it needs {}", function.least))
            }
            count if count > function.most => {
                Err(format!("gives {name} {count} arguments; it takes {}", function.most))
            }
            _ => Ok(Node::Call(function, arguments)),
        }
    }
}
