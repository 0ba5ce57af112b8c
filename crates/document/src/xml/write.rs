use super::{Document, Element};

impl Document {
    /// The file in UTF-8, indented as Hop does it.
    pub fn to_xml(&self) -> String {
        let mut out = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
        self.prolog.iter().for_each(|remark| out.extend([remark, "\n"]));
        self.root.write(0, &mut out);
        self.epilog.iter().for_each(|remark| out.extend([remark, "\n"]));
        out
    }
}

impl Element {
    pub fn to_xml(&self) -> String {
        let mut out = String::new();
        self.write(0, &mut out);
        out
    }

    fn write(&self, depth: usize, out: &mut String) {
        let indent = "  ".repeat(depth);
        out.extend([&indent, "<", &self.name, &self.attributes]);
        if self.text.is_empty() && self.elements.is_empty() && self.remarks.is_empty() {
            return out.push_str("/>\n");
        }
        out.push('>');
        escape(&self.text, out);
        let mut remarks = self.remarks.iter().peekable();
        if self.elements.is_empty() {
            remarks.for_each(|(_, remark)| out.push_str(remark));
        } else {
            out.push('\n');
            for (at, child) in self.elements.iter().enumerate() {
                while let Some((_, remark)) = remarks.next_if(|(before, _)| *before <= at) {
                    out.extend([&indent, "  ", remark, "\n"]);
                }
                child.write(depth + 1, out);
            }
            remarks.for_each(|(_, remark)| out.extend([&indent, "  ", remark, "\n"]));
            out.push_str(&indent);
        }
        out.extend(["</", &self.name, ">\n"]);
    }
}

fn escape(text: &str, out: &mut String) {
    for c in text.chars() {
        match c {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '\t' | '\n' => out.push(c),
            '\0'..' ' => out.push_str(&format!("&#{};", u32::from(c))),
            _ => out.push(c),
        }
    }
}
