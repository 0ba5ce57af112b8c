//! Soundex and Lawrence Philips's Metaphone codes, for words in upper-case ASCII.

use std::sync::LazyLock;

use regex::RegexSet;

fn letters(word: &str) -> impl Iterator<Item = u8> {
    word.bytes().filter(u8::is_ascii_uppercase)
}

fn digits(word: &str, table: &[u8; 26]) -> Vec<char> {
    letters(word).map(|letter| table[usize::from(letter - b'A')].into()).collect()
}

pub fn soundex(word: &str) -> String {
    let Some(first) = letters(word).next() else { return String::new() };
    let mut digits = digits(word, b"0123012-02245501262301-202");
    // H and W do not part equal sounds, as vowels do.
    let mut at = 0..;
    digits.retain(|digit| at.next() == Some(0) || *digit != '-');
    digits.dedup();
    let sounds = digits.into_iter().skip(1).filter(|digit| *digit != '0').chain(['0'; 3]).take(3);
    [first.into()].into_iter().chain(sounds).collect()
}

pub fn refined_soundex(word: &str) -> String {
    let mut digits = digits(word, b"01360240043788015936020505");
    digits.dedup();
    letters(word).take(1).map(char::from).chain(digits).collect()
}

/// A pattern, the sound that it stands for, and how many letters that takes. A pattern sees the word with `/` before
/// the present letter and `;` after the last, followed by `!` if the word looks Slavic or Germanic.
type Rule = (&'static str, &'static str, usize);

/// The first rule that matches applies. A letter without one is silent.
struct Rules(&'static [Rule], RegexSet);

impl Rules {
    fn new(rules: &'static [Rule]) -> Self {
        Self(rules, RegexSet::new(rules.iter().map(|rule| rule.0.replace('@', "[AEIOUY]"))).expect("fixed patterns"))
    }

    fn code(&self, word: &str) -> String {
        let word = word.replace(['/', ';', '\n'], "-");
        let mark = if word.contains(['W', 'K']) || word.contains("CZ") { "!" } else { "" };
        let (mut code, mut at) = (String::new(), 0);
        while at < word.len() && code.len() < 4 {
            let matches = self.1.matches(&format!("{}/{};{mark}", &word[..at], &word[at..]));
            let (_, sound, length) = matches.iter().next().map_or(("", "", 1), |rule| self.0[rule]);
            code.push_str(if sound == "=" { &word[at..=at] } else { sound });
            at += length;
        }
        code.truncate(4);
        code
    }
}

pub fn metaphone(word: &str) -> String {
    static RULES: LazyLock<Rules> = LazyLock::new(|| Rules::new(METAPHONE));
    let silent_first = ["KN", "GN", "PN", "AE", "WR"].iter().any(|start| word.starts_with(start));
    match word.strip_prefix("WH") {
        _ if word.len() == 1 => word.to_owned(),
        Some(rest) => RULES.code(&format!("W{rest}")),
        None if word.starts_with('X') => RULES.code(&word.replacen('X', "S", 1)),
        None => RULES.code(&word[usize::from(silent_first)..]),
    }
}

/// The primary code.
pub fn double_metaphone(word: &str) -> String {
    static RULES: LazyLock<Rules> = LazyLock::new(|| Rules::new(DOUBLE_METAPHONE));
    RULES.code(word.trim())
}

/// `=` is the letter itself.
const METAPHONE: &[Rule] = &[
    ("B/B|D/D|F/F|G/G|H/H|J/J|K/K|L/L|M/M|N/N|P/P|Q/Q|R/R|S/S|T/T|V/V|W/W|X/X|Y/Y|Z/Z", "", 1),
    ("M/B;|S/C[EIY]|/GH[^AEIOU]|./GN|[CSPTG]/H|C/K|/TCH", "", 1),
    ("S/CH", "K", 1),
    ("/CIA|/CH|/SH|/[ST]I[AO]", "X", 1),
    ("/C[EIY]|/Z", "S", 1),
    ("/DG[EIY]", "J", 3),
    ("/G[EIY]", "J", 1),
    ("/[CGQ]", "K", 1),
    ("/D", "T", 1),
    ("/PH|/V", "F", 1),
    ("/TH", "0", 1),
    ("/X", "KS", 1),
    ("^/[AEIOU]|/[HWY][AEIOU]|/[BFJKLMNPRST]", "=", 1),
];

/// `@` is a vowel.
const DOUBLE_METAPHONE: &[Rule] = &[
    ("^/(GN|KN|PN|WR|PS)", "", 1),
    ("^/@|^/W(@|H)", "A", 1),
    ("/BB|/P[PB]", "P", 2),
    ("/CHIA|[^AEIOUY]A/CH[^IE]|[BM]A/CHER|./CHAE|^/CH(ARAC|ARIS|OR[^E]|YM|EM)", "K", 2),
    ("^(VAN |VON |SCH).*/CH|^S/CH|OR/CH(ES|ID)|AR/CHIT|/CH[TS]|(^|[AOUE])/CH[LRNMBHFVW ;]|^M(C.*)?/CH", "K", 2),
    ("/CH", "X", 2),
    ("WI/CZ", "K", 1),
    ("^/CAESAR|/C[ZIEY]", "S", 2),
    ("/CCIA", "X", 3),
    ("^M/CC[EI]", "K", 1),
    ("^M/CC|/CCHU", "K", 2),
    ("^A/CC[IEH]|U/CCE[ES]", "KS", 3),
    ("/CC[IEH]", "X", 3),
    ("/C [CQG]", "K", 3),
    ("/C[CKGQ]|/KK|/QQ", "K", 2),
    ("/DG[IEY]", "J", 3),
    ("/DG", "TK", 2),
    ("/FF|/VV|/PH", "F", 2),
    ("^/GHI", "J", 2),
    ("(^|[^AEIOUY])/GH", "K", 2),
    ("([BHD]..?|[BH]...|I)/GH", "", 2),
    ("[CGLRT].U/GH", "F", 2),
    ("/GH", "K", 2),
    ("^@/GN|/GNEY|/GN.*!", "KN", 2),
    ("/GN", "N", 2),
    ("/GLI.*;$", "KL", 2),
    ("^/G(Y|E[SPBLYIR]|I[BLNE])|/GET|^(VAN |VON |SCH).*/G[EIY]|^(VAN |VON |SCH).*[AO]/GGI", "K", 2),
    ("^[DRM]AN/GER|^[DRM]ANGER.*/G[EIY]|[EI]/GER|[EIRO]/GY", "J", 2),
    ("/G(ER|Y)", "K", 2),
    ("/G[EI]|[AO]/GGI", "J", 2),
    ("/GG", "K", 2),
    ("/[CGKQ]", "K", 1),
    ("(^|@)/H@", "H", 2),
    ("^/JOSE[ ;]|^SAN .*/J", "H", 1),
    ("/JOSE", "J", 1),
    ("[SKL]/JJ", "", 2),
    ("./J[LTKSNMBZ]|[SKL]/J[^;]", "", 1),
    ("/JJ|/LL|/MM|U/MB(;|ER)|/NN|/RR", "=", 2),
    ("M[EA]IE/R;", "R", 1),
    ("IE/R;$|[IY]/SL|[AO]I/S;", "", 1),
    ("^/SUGAR", "X", 1),
    ("/SH(EIM|OEK|OLM|OLZ)|/S[SZ]|/ZZ", "S", 2),
    ("/SH", "X", 2),
    ("/SI[OA]|/SC[IEY]", "S", 3),
    ("/SCH(OO|UY|ED|EM)|/SC[^H]", "SK", 3),
    ("/SCH|/TION|/TIA|/TCH", "X", 3),
    ("/TH[OA]M|^(VAN |VON |SCH).*/TT?H", "T", 2),
    ("/TT?H", "0", 2),
    ("/[TD][TD]", "T", 2),
    ("/WR", "R", 2),
    ("^SCH.*/W", "", 1),
    ("/WI[CT]Z", "TS", 4),
    ("/ZH", "J", 2),
    ("^/X|/Z", "S", 1),
    ("[AO]U/X;", "", 1),
    ("/X[CX]", "KS", 2),
    ("/X", "KS", 1),
    ("/B", "P", 1),
    ("/D", "T", 1),
    ("/V", "F", 1),
    ("/[FJLMNPRST]", "=", 1),
];
