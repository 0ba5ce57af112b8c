use super::*;

const ORDERS: &str = r#"<?xml version="1.0"?><!DOCTYPE o [<!ENTITY co "A &amp; Co">]>
<orders xmlns="urn:o" xmlns:t="urn:t" day="1">
  <order id="7"><who>&co; &#233;</who><t:tax t:rate="20"/></order>
  <order id="8"><who><![CDATA[<b>]]></who></order>
</orders>"#;

fn text(path: &str, from: Node) -> String {
    XPath::parse(path).unwrap().text(from).unwrap()
}

#[test]
fn xpath_sees_entities_and_namespaces() {
    let tree = TreeReader::new(ORDERS.as_bytes(), true).read_all().unwrap();
    let orders = XPath::parse("/orders/order").unwrap().nodes(tree.root()).unwrap();
    assert_eq!(text("concat(who, ../@day, t:tax/@t:rate, count(//order))", orders[0]), "A & Co é1202");
    let tax = XPath::parse("//t:tax").unwrap().nodes(tree.root()).unwrap()[0];
    assert_eq!(tax.to_xml(), r#"<t:tax xmlns:t="urn:t" t:rate="20"/>"#);
    assert_eq!(orders[1].to_xml(), r#"<order xmlns="urn:o" id="8"><who><![CDATA[<b>]]></who></order>"#);
}

#[test]
fn pieces_keep_their_ancestors_and_lose_their_siblings() {
    let (mut reader, mut seen) = (TreeReader::new(ORDERS.as_bytes(), true), Vec::new());
    while let Some(tree) = reader.next_piece(&["orders", "order"]).unwrap() {
        seen.push(text("concat(/orders/@day, //order/@id, count(//order))", tree.root()));
    }
    assert_eq!(seen, ["171", "181"]);
}

#[test]
fn malformed_and_outside_content_is_refused() {
    let error = |xml: &str| TreeReader::new(xml.as_bytes(), true).read_all().err().unwrap();
    assert_eq!(error("<a>\n<b></a>").line, Some(2));
    assert!(error("<a><b/>").message.ends_with("it ends inside an element"));
    assert!(error(r#"<!DOCTYPE a [<!ENTITY x SYSTEM "other.xml">]><a>&x;</a>"#).message.contains("entity"));
    assert!(error(&"<a>".repeat(1000)).message.contains("nests deeper"));
}
