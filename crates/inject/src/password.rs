//! Hop's two-way password encoding. It hides a password from a glance and is no protection.

use bigdecimal::num_bigint::BigInt;

const PREFIX: &str = "Encrypted ";
const SEED: &str = "0933910847463829827159347601486730416058";

fn seed() -> BigInt {
    let custom = std::env::var("HOP_TWO_WAY_PASSWORD_ENCODER_SEED").ok().and_then(|seed| seed.parse().ok());
    custom.or(SEED.parse().ok()).unwrap_or_default()
}

/// The text that Hop stores for a password. A variable reference is stored as it is.
pub fn encrypt_password(password: &str) -> String {
    if password.is_empty() || password.starts_with(PREFIX) || password.contains("${") || password.contains("%%") {
        return password.to_owned();
    }
    format!("{PREFIX}{}", (BigInt::from_signed_bytes_be(password.as_bytes()) ^ seed()).to_str_radix(16))
}

pub fn decrypt_password(stored: &str) -> String {
    match stored.strip_prefix(PREFIX).map(|hex| BigInt::parse_bytes(hex.as_bytes(), 16)) {
        Some(Some(hidden)) => String::from_utf8_lossy(&(hidden ^ seed()).to_signed_bytes_be()).into_owned(),
        Some(None) => String::new(),
        None => stored.to_owned(),
    }
}
