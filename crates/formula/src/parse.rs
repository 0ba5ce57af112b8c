//! Reads a formula into a tree.

use dryhop_values::{Result, ValueError};

use crate::cell::{Cell, CellError};
use crate::functions::{self, Function};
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
    /// An index into the formula's fields.
    Field(usize),
    /// Folded from the left, and flat, so that a long sum does not nest.
    Chain(Box<Node>, Vec<(Operator, Node)>),
    Call(&'static Function, Vec<Node>),
}

#[derive(Clone, Debug)]
pub struct Formula {
    pub(crate) root: Node,
    fields: Vec<String>,
}

impl Formula {
    pub fn parse(text: &str) -> Result<Formula> {
        let mut reader = Reader { rest: text, fields: Vec::new(), depth: 0 };
        reader.eat("=");
        let root = reader.chain(0).and_then(|root| {
            if reader.rest.trim().is_empty() { Ok(root) } else { Err(reader.expected("an operator")) }
        });
        match root {
            Ok(root) => Ok(Formula { root, fields: reader.fields }),
            Err(cause) => Err(ValueError(format!("the formula '{text}' {cause}"))),
        }
    }

    /// The names between brackets, each once.
    pub fn fields(&self) -> &[String] {
        &self.fields
    }
}

type Parsed = std::result::Result<Node, String>;

struct Reader<'a> {
    rest: &'a str,
    fields: Vec<String>,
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
            rest if rest.starts_with(['{', ':']) => {
                format!("has an array or a range at '{rest}', which dryhop does not support")
            }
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
        let operand = if sign.is_some() { self.chain(LEVELS.len() - 1)? } else { self.operand()? };
        let mut steps = Vec::from_iter(sign.map(|sign| (sign.1, Node::Constant(Cell::Blank))));
        while self.eat("%") {
            steps.push((Operator::Percent, Node::Constant(Cell::Blank)));
        }
        self.depth -= 1;
        Ok(if steps.is_empty() { operand } else { Node::Chain(Box::new(operand), steps) })
    }

    fn operand(&mut self) -> Parsed {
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
        let name = self.take_while(|c| c.is_alphanumeric() || c == '.' || c == '_');
        match name.to_uppercase().as_str() {
            "" => Err(self.expected("a value")),
            upper if self.eat("(") => self.call(upper),
            upper @ ("TRUE" | "FALSE") => Ok(Node::Constant(Cell::Boolean(upper == "TRUE"))),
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
        Ok(Node::Field(index))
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
