//! The checksums that Hop offers.

use sha2::Digest;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Checksum {
    Crc32,
    Adler32,
    Md5,
    Sha1,
    Sha256,
    Sha384,
    Sha512,
}

impl Checksum {
    /// Takes `SHA-256` and `SHA256` alike.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name.replace('-', "").to_uppercase().as_str() {
            "CRC32" => Self::Crc32,
            "ADLER32" => Self::Adler32,
            "MD5" => Self::Md5,
            "SHA1" => Self::Sha1,
            "SHA256" => Self::Sha256,
            "SHA384" => Self::Sha384,
            "SHA512" => Self::Sha512,
            _ => return None,
        })
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Self::Crc32 | Self::Adler32)
    }

    /// Most significant byte first.
    pub fn bytes(self, data: &[u8]) -> Vec<u8> {
        match self {
            Self::Crc32 => crc32fast::hash(data).to_be_bytes().to_vec(),
            Self::Adler32 => adler2::adler32_slice(data).to_be_bytes().to_vec(),
            Self::Md5 => md5::Md5::digest(data).to_vec(),
            Self::Sha1 => sha1::Sha1::digest(data).to_vec(),
            Self::Sha256 => sha2::Sha256::digest(data).to_vec(),
            Self::Sha384 => sha2::Sha384::digest(data).to_vec(),
            Self::Sha512 => sha2::Sha512::digest(data).to_vec(),
        }
    }

    pub fn integer(self, data: &[u8]) -> i64 {
        self.bytes(data).into_iter().fold(0, |sum, byte| sum << 8 | i64::from(byte))
    }
}
