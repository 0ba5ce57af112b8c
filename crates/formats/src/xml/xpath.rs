use xpath_eval::{EvaluationContext, Expr, Value};

use super::Node;
use crate::{Error, Result};

pub(super) const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
/// The parser recurses, so a longer expression could exhaust the stack.
const MAX_LENGTH: usize = 2000;

/// An XPath 1.0 expression. Its prefixes are those that the document declares.
pub struct XPath {
    text: String,
    expression: Expr,
}

impl XPath {
    pub fn parse(text: &str) -> Result<Self> {
        if text.len() > MAX_LENGTH || text.matches(['(', '[']).count() > 60 {
            return Err(Error::new(format!("an XPath may have {MAX_LENGTH} characters and 60 brackets")));
        }
        let expression =
            xpath_eval::parse(text).map_err(|cause| Error::new(format!("'{text}' is not an XPath: {cause}")))?;
        Ok(Self { text: text.to_owned(), expression })
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// In document order.
    pub fn nodes<'a>(&self, from: Node<'a>) -> Result<Vec<Node<'a>>> {
        match self.evaluate(from)? {
            Value::NodeSet(nodes) => Ok(nodes),
            _ => Err(Error::new(format!("the XPath '{}' gives a value, not nodes", self.text))),
        }
    }

    pub fn text(&self, from: Node) -> Result<String> {
        Ok(self.evaluate(from)?.to_xpath_string())
    }

    fn evaluate<'a>(&self, from: Node<'a>) -> Result<Value<Node<'a>>> {
        let declared = &from.tree.namespaces;
        let lookup =
            |prefix: &str| declared.get(prefix).cloned().or_else(|| (prefix == "xml").then(|| XML_NAMESPACE.into()));
        let mut context = EvaluationContext::new(from);
        context.namespaces = Some(&lookup);
        xpath_eval::evaluate(&self.expression, &context)
            .map_err(|cause| Error::new(format!("the XPath '{}' failed: {cause}", self.text)))
    }
}
