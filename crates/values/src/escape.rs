//! Markup escapes and capitals, as Apache Commons Text makes them for Hop.

use std::sync::LazyLock;

/// The named characters of HTML 4, in the order of their code points.
const HTML_NAMES: &str = "\
    quot=34 amp=38 lt=60 gt=62 nbsp=160 iexcl=161 cent=162 pound=163 curren=164 yen=165 brvbar=166 sect=167 \
    uml=168 copy=169 ordf=170 laquo=171 not=172 shy=173 reg=174 macr=175 deg=176 plusmn=177 sup2=178 sup3=179 \
    acute=180 micro=181 para=182 middot=183 cedil=184 sup1=185 ordm=186 raquo=187 frac14=188 frac12=189 \
    frac34=190 iquest=191 Agrave=192 Aacute=193 Acirc=194 Atilde=195 Auml=196 Aring=197 AElig=198 Ccedil=199 \
    Egrave=200 Eacute=201 Ecirc=202 Euml=203 Igrave=204 Iacute=205 Icirc=206 Iuml=207 ETH=208 Ntilde=209 \
    Ograve=210 Oacute=211 Ocirc=212 Otilde=213 Ouml=214 times=215 Oslash=216 Ugrave=217 Uacute=218 Ucirc=219 \
    Uuml=220 Yacute=221 THORN=222 szlig=223 agrave=224 aacute=225 acirc=226 atilde=227 auml=228 aring=229 \
    aelig=230 ccedil=231 egrave=232 eacute=233 ecirc=234 euml=235 igrave=236 iacute=237 icirc=238 iuml=239 \
    eth=240 ntilde=241 ograve=242 oacute=243 ocirc=244 otilde=245 ouml=246 divide=247 oslash=248 ugrave=249 \
    uacute=250 ucirc=251 uuml=252 yacute=253 thorn=254 yuml=255 OElig=338 oelig=339 Scaron=352 scaron=353 \
    Yuml=376 fnof=402 circ=710 tilde=732 Alpha=913 Beta=914 Gamma=915 Delta=916 Epsilon=917 Zeta=918 Eta=919 \
    Theta=920 Iota=921 Kappa=922 Lambda=923 Mu=924 Nu=925 Xi=926 Omicron=927 Pi=928 Rho=929 Sigma=931 Tau=932 \
    Upsilon=933 Phi=934 Chi=935 Psi=936 Omega=937 alpha=945 beta=946 gamma=947 delta=948 epsilon=949 zeta=950 \
    eta=951 theta=952 iota=953 kappa=954 lambda=955 mu=956 nu=957 xi=958 omicron=959 pi=960 rho=961 sigmaf=962 \
    sigma=963 tau=964 upsilon=965 phi=966 chi=967 psi=968 omega=969 thetasym=977 upsih=978 piv=982 ensp=8194 \
    emsp=8195 thinsp=8201 zwnj=8204 zwj=8205 lrm=8206 rlm=8207 ndash=8211 mdash=8212 lsquo=8216 rsquo=8217 \
    sbquo=8218 ldquo=8220 rdquo=8221 bdquo=8222 dagger=8224 Dagger=8225 bull=8226 hellip=8230 permil=8240 \
    prime=8242 Prime=8243 lsaquo=8249 rsaquo=8250 oline=8254 frasl=8260 euro=8364 image=8465 weierp=8472 \
    real=8476 trade=8482 alefsym=8501 larr=8592 uarr=8593 rarr=8594 darr=8595 harr=8596 crarr=8629 lArr=8656 \
    uArr=8657 rArr=8658 dArr=8659 hArr=8660 forall=8704 part=8706 exist=8707 empty=8709 nabla=8711 isin=8712 \
    notin=8713 ni=8715 prod=8719 sum=8721 minus=8722 lowast=8727 radic=8730 prop=8733 infin=8734 ang=8736 \
    and=8743 or=8744 cap=8745 cup=8746 int=8747 there4=8756 sim=8764 cong=8773 asymp=8776 ne=8800 equiv=8801 \
    le=8804 ge=8805 sub=8834 sup=8835 nsub=8836 sube=8838 supe=8839 oplus=8853 otimes=8855 perp=8869 sdot=8901 \
    lceil=8968 rceil=8969 lfloor=8970 rfloor=8971 lang=9001 rang=9002 loz=9674 spades=9824 clubs=9827 \
    hearts=9829 diams=9830";

const XML_ENTITIES: [(char, &str); 5] = [('"', "quot"), ('&', "amp"), ('\'', "apos"), ('<', "lt"), ('>', "gt")];

static HTML_ENTITIES: LazyLock<Vec<(char, &str)>> = LazyLock::new(|| {
    let entries = HTML_NAMES.split(' ').filter_map(|entry| entry.split_once('='));
    entries.filter_map(|(name, code)| Some((char::from_u32(code.parse().ok()?)?, name))).collect()
});

/// Drops the characters that XML 1.0 cannot hold.
pub fn xml(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\t' | '\n' | '\r' => out.push(c),
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => {}
            '\x7f'..='\u{84}' | '\u{86}'..='\u{9f}' => out.push_str(&format!("&#{};", u32::from(c))),
            _ => push_escaped(c, &XML_ENTITIES, &mut out),
        }
    }
    out
}

pub fn html(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    text.chars().for_each(|c| push_escaped(c, &HTML_ENTITIES, &mut out));
    out
}

pub fn unescape_xml(text: &str) -> String {
    unescape(text, &XML_ENTITIES)
}

pub fn unescape_html(text: &str) -> String {
    unescape(text, &HTML_ENTITIES)
}

/// Lower case, with a capital at the start and after a blank or one of `_,:;-`.
pub fn init_cap(text: &str) -> String {
    let mut starts_word = true;
    let capitalize = |c: char| {
        let is_first = std::mem::replace(&mut starts_word, " _,:;-".contains(c));
        let mut upper = c.to_uppercase();
        if is_first && upper.len() == 1 { upper.next().unwrap_or(c) } else { c }
    };
    text.to_lowercase().chars().map(capitalize).collect()
}

fn push_escaped(c: char, entities: &[(char, &str)], out: &mut String) {
    match entities.binary_search_by_key(&c, |entity| entity.0) {
        Ok(found) => out.extend(["&", entities[found].1, ";"]),
        Err(_) => out.push(c),
    }
}

fn unescape(text: &str, entities: &[(char, &str)]) -> String {
    let character = |name: &str| match name.strip_prefix('#') {
        Some(code) => char::from_u32(match code.strip_prefix(['x', 'X']) {
            Some(hex) => u32::from_str_radix(hex, 16).ok()?,
            None => code.parse().ok()?,
        }),
        None => entities.iter().find(|entity| entity.1 == name).map(|entity| entity.0),
    };
    let mut pieces = text.split('&');
    let mut out = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (c, rest) =
            piece.split_once(';').and_then(|(name, rest)| Some((character(name)?, rest))).unwrap_or(('&', piece));
        out.push(c);
        out.push_str(rest);
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_and_reads_back() {
        assert_eq!(xml("<é'\u{1}>"), "&lt;é&apos;&gt;");
        assert_eq!(html("<é'€>"), "&lt;&eacute;'&euro;&gt;");
        assert_eq!(unescape_html("&eacute;&#65;&#x42; & &apos;&amp;lt;"), "éAB & &apos;&lt;");
        assert_eq!(unescape_xml("&apos;&eacute;"), "'&eacute;");
        assert_eq!(init_cap("jean-LUC o'neil"), "Jean-Luc O'neil");
    }
}
