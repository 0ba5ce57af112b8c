use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const SHOP: &str = r#"{"limit": 5, "items": [{"name": "a", "price": 4.50, "tags": ["x"]}, {"name": "b/c", "price": 12}, {"price": "7"}]}"#;

#[test]
fn paths_select_as_jayway_does() {
    let shop = Parser::only(SHOP).unwrap();
    for (path, expected) in [
        ("$.items[*].name", r#"["a","b/c",null]"#),
        ("items.[-1].price", r#"["7"]"#),
        ("$['items'][0,1].tags[0]", r#"["x"]"#),
        ("$.items[1:].price", r#"[12,"7"]"#),
        ("$..price", r#"[null,4.50,12,"7"]"#),
        ("$.items[0]['name','none']", r#"[{"name":"a","none":null}]"#),
        ("$.items[?(@.price<$.limit || @.name =~ /B.*/i)].name", r#"["a","b/c"]"#),
        ("$..[?(@.tags && !(@.name in ['z']))].name", r#"["a"]"#),
        ("$.items[?(@.price == 7)].price", r#"["7"]"#),
        ("$.items.length()", "[3]"),
        ("$.none.name", "[]"),
    ] {
        let found = JsonPath::parse(path).unwrap().select(&shop, true);
        assert_eq!(
            Json::Array(found.into_iter().map(Cow::into_owned).collect()).to_text(Style::Plain),
            expected,
            "{path}"
        );
    }
}

#[test]
fn styles_escape_and_indent() {
    let value = Parser::only(r#"{a: ['/\u20ac\ud83d\ude00', 1.50, {}], 'b': {"c": []},}"#).unwrap().with_java_numbers();
    assert_eq!(value.to_text(Style::Web), r#"{"a":["\/\u20AC😀",1.5,{}],"b":{"c":[]}}"#);
    assert_eq!(
        value.to_text(Style::Indented),
        "{\n  \"a\" : [ \"/€😀\", 1.5, { } ],\n  \"b\" : {\n    \"c\" : [ ]\n  }\n}"
    );
}

#[test]
fn malformed_text_names_its_line() {
    let error = Parser::new("{}\n{\"a\": 1 2}").find_map(Result::err).unwrap();
    assert_eq!(
        (error.line, error.message.as_str()),
        (Some(2), "the JSON is malformed: ',' or '}' should stand at '2}'")
    );
    assert!(Parser::only(&"[".repeat(100_000)).unwrap_err().message.contains("nests deeper"));
    assert!(JsonPath::parse("$.a[1").is_err());
}

#[test]
fn a_stream_is_read_in_pieces() {
    let count = |text: &str, limit| {
        let mut count = 0;
        let visit = |_: &Json| {
            count += 1;
            Ok(std::ops::ControlFlow::Continue(()))
        };
        read_values(text.as_bytes(), limit, visit).map(|()| count)
    };
    let values = "{\"a\":\n[1, \"é\n\"]} 12\n".repeat(100);
    assert_eq!(count(&values, 41).unwrap(), 200);
    assert_eq!(count(&(values + "}"), 41).unwrap_err().line, Some(301));
    assert!(count(&format!("[{}]", "1,\n".repeat(100)), 41).unwrap_err().message.contains("longer than the limit"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 2000, ..Default::default() })]

    #[test]
    fn strings_agree_with_serde(text in ".{0,8}") {
        let value = Json::String(text.as_str().into());
        prop_assert_eq!(&serde_json::from_str::<String>(&value.to_text(Style::Web)).unwrap(), &text);
        let written = serde_json::to_string(&text).unwrap();
        prop_assert_eq!(Parser::only(&written).unwrap(), value);
    }

    #[test]
    fn any_text_is_a_value_or_an_error(text in r#"[\[\]{}'"\\u0é,:$@.?()*=~/1 -]{0,12}"#) {
        if let Ok(value) = Parser::only(&text) {
            let written = value.to_text(Style::Plain);
            prop_assert_eq!(Parser::only(&written).unwrap(), value);
        }
        if let Ok(path) = JsonPath::parse(&text) {
            prop_assert!(path.select(&Parser::only(SHOP).unwrap(), true).len() < 1000);
        }
    }
}
