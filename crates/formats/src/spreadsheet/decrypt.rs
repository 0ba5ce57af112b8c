//! Opens workbooks that have a password, by Microsoft's specification MS-OFFCRYPTO.

use std::io::{Cursor, Read, Write};

use aes::cipher::{BlockCipherDecrypt, KeyInit, StreamCipher};
use base64::Engine;
use bytes::Bytes;
use cfb::CompoundFile;
use quick_xml::events::Event;
use sha2::Digest;

use crate::{Error, Result};

/// What Excel encrypts with when a workbook is only protected against changes.
const DEFAULT_PASSWORD: &str = "VelvetSweatshop";
/// The specification's own limit.
const MAX_ROUNDS: u32 = 10_000_000;

type Hash = fn(&[&[u8]]) -> Vec<u8>;

fn hash<D: Digest>(parts: &[&[u8]]) -> Vec<u8> {
    parts.iter().fold(D::new(), |digest, part| digest.chain_update(part)).finalize().to_vec()
}

const SHA1: Hash = hash::<sha1::Sha1>;
const MD5: Hash = hash::<md5::Md5>;

enum Refusal {
    WrongPassword,
    Damaged,
    Method(String),
}

type Attempt<T> = Result<T, Refusal>;

/// The plain workbook. One that is not encrypted is given back as it is.
pub fn decrypt(bytes: Bytes, password: &str) -> Result<Bytes> {
    let Ok(mut file) = CompoundFile::open(Cursor::new(bytes.clone())) else { return Ok(bytes) };
    let mut stream = |name: &str| {
        let mut content = Vec::new();
        file.open_stream(name).and_then(|mut stream| stream.read_to_end(&mut content)).ok().map(|_| content)
    };
    let tried = if password.is_empty() { DEFAULT_PASSWORD } else { password };
    let secret: Vec<u8> = tried.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let plain = match (stream("EncryptionInfo"), stream("EncryptedPackage"), stream("Workbook")) {
        (Some(info), Some(package), _) => open_package(&info, package, &secret).map(Some),
        (_, _, Some(records)) => open_records(records, &secret),
        _ => Ok(None),
    };
    plain.map(|plain| plain.map_or(bytes, Bytes::from)).map_err(|refusal| match refusal {
        Refusal::WrongPassword if password.is_empty() => {
            Error::new("the workbook is encrypted, and no password is set")
        }
        Refusal::WrongPassword => Error::new("the password of the workbook is wrong"),
        Refusal::Damaged => Error::new("the workbook cannot be read: it is encrypted, and damaged"),
        Refusal::Method(method) => Error::unsupported(format!("workbooks encrypted with {method}")),
    })
}

fn part(bytes: &[u8], start: usize, length: usize) -> Attempt<&[u8]> {
    bytes.get(start..).and_then(|rest| rest.get(..length)).ok_or(Refusal::Damaged)
}

fn number(bytes: &[u8], start: usize, length: usize) -> Attempt<usize> {
    Ok(part(bytes, start, length)?.iter().rfold(0, |number, byte| number << 8 | usize::from(*byte)))
}

fn stretch(hash: Hash, salt: &[u8], secret: &[u8], rounds: u32) -> Vec<u8> {
    (0..rounds).fold(hash(&[salt, secret]), |last, round| hash(&[&round.to_le_bytes(), &last]))
}

fn verify(hash: Hash, verifier: &[u8], expected: &[u8]) -> Attempt<()> {
    if expected.starts_with(&hash(&[verifier])) { Ok(()) } else { Err(Refusal::WrongPassword) }
}

/// AES in place: chained from `start`, or block by block without one.
fn aes(key: &[u8], start: Option<&[u8]>, data: &mut [u8]) -> Attempt<()> {
    fn with<C: BlockCipherDecrypt + KeyInit>(key: &[u8], start: Option<&[u8]>, data: &mut [u8]) -> Attempt<()> {
        let cipher = C::new_from_slice(key).map_err(|_| Refusal::Damaged)?;
        let encrypted = start.map(|start| Ok([part(start, 0, 16)?, data].concat())).transpose()?;
        cipher.decrypt_blocks(aes::cipher::Array::slice_as_chunks_mut(data).0);
        data.iter_mut().zip(encrypted.unwrap_or_default()).for_each(|(byte, before)| *byte ^= before);
        Ok(())
    }
    match key.len() {
        16 => with::<aes::Aes128>(key, start, data),
        24 => with::<aes::Aes192>(key, start, data),
        _ => with::<aes::Aes256>(key, start, data),
    }
}

/// An xlsx workbook, which is encrypted whole.
fn open_package(info: &[u8], mut package: Vec<u8>, secret: &[u8]) -> Attempt<Vec<u8>> {
    let size = number(&package, 0, 8)?;
    package.drain(..8);
    match part(info, 0, 4)? {
        [4, 0, 4, 0] => open_agile(info.get(8..).unwrap_or_default(), &mut package, secret)?,
        [2..=4, 0, 2, 0] => open_standard(&Header::read(info)?, &mut package, secret)?,
        _ => return Err(Refusal::Method("an extension of Office".into())),
    }
    part(&package, 0, size)?;
    package.truncate(size);
    Ok(package)
}

/// The settings of Excel 2007's encryption, and of the later one of xls.
struct Header<'a> {
    key_bytes: usize,
    salt: &'a [u8],
    /// A random value and its hash, both encrypted.
    proof: Vec<u8>,
}

impl<'a> Header<'a> {
    fn read(info: &'a [u8]) -> Attempt<Self> {
        let end = 12 + number(info, 8, 4)?;
        let proof = [part(info, end + 20, 16)?, info.get(end + 40..).ok_or(Refusal::Damaged)?].concat();
        Ok(Self { key_bytes: (number(info, 28, 4)? / 8).max(5), salt: part(info, end + 4, 16)?, proof })
    }
}

fn open_standard(header: &Header, package: &mut [u8], secret: &[u8]) -> Attempt<()> {
    let mut seed = SHA1(&[&stretch(SHA1, header.salt, secret, 50_000), &[0; 4]]);
    seed.resize(64, 0);
    let key = [0x36, 0x5c].map(|pad| SHA1(&[&seed.iter().map(|byte| byte ^ pad).collect::<Vec<_>>()])).concat();
    let (key, mut proof) = (part(&key, 0, header.key_bytes)?, header.proof.clone());
    aes(key, None, &mut proof)?;
    verify(SHA1, &proof[..16], &proof[16..])?;
    aes(key, None, package)
}

/// The attributes of one element of Excel 2010's description of its encryption.
struct Attributes(Vec<(String, String)>);

impl Attributes {
    /// Of the first element that has `attribute`.
    fn with(xml: &[u8], attribute: &str) -> Attempt<Self> {
        let mut reader = quick_xml::Reader::from_reader(xml);
        loop {
            match reader.read_event() {
                Ok(Event::Empty(tag) | Event::Start(tag)) => {
                    let pairs = tag.attributes().flatten();
                    let found =
                        Self(pairs.map(|pair| (pair.key.as_ref().to_owned(), pair.value.into_owned())).collect());
                    if found.text(attribute).is_ok() {
                        return Ok(found);
                    }
                }
                Ok(Event::Eof) | Err(_) => return Err(Refusal::Damaged),
                Ok(_) => {}
            }
        }
    }

    fn text(&self, name: &str) -> Attempt<&str> {
        self.0.iter().find(|pair| pair.0 == name).map(|pair| pair.1.as_str()).ok_or(Refusal::Damaged)
    }

    fn number(&self, name: &str) -> Attempt<u32> {
        self.text(name)?.parse().map_err(|_| Refusal::Damaged)
    }

    fn bytes(&self, name: &str) -> Attempt<Vec<u8>> {
        base64::engine::general_purpose::STANDARD.decode(self.text(name)?).map_err(|_| Refusal::Damaged)
    }

    fn key_bytes(&self) -> Attempt<usize> {
        Ok(self.number("keyBits")?.min(256) as usize / 8)
    }

    fn hash(&self) -> Attempt<Hash> {
        Ok(match ["cipherAlgorithm", "cipherChaining", "hashAlgorithm"].map(|name| self.text(name).unwrap_or("?")) {
            ["AES", "ChainingModeCBC", "SHA1" | "SHA-1"] => SHA1,
            ["AES", "ChainingModeCBC", "SHA256"] => hash::<sha2::Sha256>,
            ["AES", "ChainingModeCBC", "SHA384"] => hash::<sha2::Sha384>,
            ["AES", "ChainingModeCBC", "SHA512"] => hash::<sha2::Sha512>,
            other => return Err(Refusal::Method(other.join(", "))),
        })
    }
}

fn open_agile(xml: &[u8], package: &mut [u8], secret: &[u8]) -> Attempt<()> {
    let (data, lock) = (Attributes::with(xml, "saltValue")?, Attributes::with(xml, "spinCount")?);
    let (hash, salt) = (lock.hash()?, lock.bytes("saltValue")?);
    let stretched = stretch(hash, &salt, secret, lock.number("spinCount")?.min(MAX_ROUNDS));
    let unlock = |name: &str, purpose: u64| {
        let (mut key, mut value) = (hash(&[&stretched, &purpose.to_be_bytes()]), lock.bytes(name)?);
        key.resize(lock.key_bytes()?, 0x36);
        aes(&key, Some(&salt), &mut value).map(|()| value)
    };
    let verifier = unlock("encryptedVerifierHashInput", 0xfea7_d276_3b4b_9e79)?;
    verify(hash, part(&verifier, 0, salt.len())?, &unlock("encryptedVerifierHashValue", 0xd7aa_0f6d_3061_344e)?)?;
    let key = unlock("encryptedKeyValue", 0x146e_0be7_abac_d0d6)?;
    let (key, hash, salt) = (part(&key, 0, data.key_bytes()?)?, data.hash()?, data.bytes("saltValue")?);
    (0_u32..)
        .zip(package.chunks_mut(4096))
        .try_for_each(|(number, segment)| aes(key, Some(&hash(&[&salt, &number.to_le_bytes()])), segment))
}

/// An xls workbook, whose records are encrypted with RC4. `None` if they are not.
fn open_records(mut stream: Vec<u8>, secret: &[u8]) -> Attempt<Option<Vec<u8>>> {
    const PASSWORD_RECORD: usize = 0x2f;
    const SHEET_RECORD: usize = 0x85;
    const PLAIN_RECORDS: [usize; 7] = [0x809, PASSWORD_RECORD, 0xe1, 0x138, 0x194, 0x195, 0x196];
    let (mut records, mut at) = (Vec::new(), 0);
    while let (Ok(kind), Ok(length)) = (number(&stream, at, 2), number(&stream, at + 2, 2)) {
        records.push((kind, at + 4, length));
        at += 4 + length;
    }
    let Some(&(_, start, length)) = records.iter().take(4).find(|record| record.0 == PASSWORD_RECORD) else {
        return Ok(None);
    };
    let mut pad = vec![0; stream.len()];
    fill_pad(part(&stream, start, length)?, secret, &mut pad)?;
    for (kind, start, length) in records.into_iter().filter(|record| !PLAIN_RECORDS.contains(&record.0)) {
        let pairs = stream.iter_mut().zip(&pad).skip(start).take(length);
        pairs.skip(if kind == SHEET_RECORD { 4 } else { 0 }).for_each(|(byte, pad)| *byte ^= pad);
    }
    // It becomes a record that means nothing, since sheets are found by their offsets.
    stream[start - 4] = 0;
    let pack = || {
        let mut file = CompoundFile::create(Cursor::new(Vec::new()))?;
        file.create_stream("Workbook")?.write_all(&stream)?;
        file.flush().map(|()| file.into_inner().into_inner())
    };
    pack().map(Some).map_err(|_: std::io::Error| Refusal::Damaged)
}

/// RC4's key stream, which starts anew with another key every 1,024 bytes.
fn fill_pad(info: &[u8], secret: &[u8], pad: &mut [u8]) -> Attempt<()> {
    let (hash, seed, key_bytes, mut proof) = match part(info, 0, 6)? {
        [1, 0, 1, 0, 1, 0] => {
            let salted = [&MD5(&[secret])[..5], part(info, 6, 16)?].concat().repeat(16);
            (MD5, MD5(&[&salted])[..5].to_vec(), 16, part(info, 22, 32)?.to_vec())
        }
        [1, 0, 2..=4, 0, 2, 0] => {
            let header = Header::read(&info[2..])?;
            (SHA1, SHA1(&[header.salt, secret]), header.key_bytes, header.proof)
        }
        _ => return Err(Refusal::Method("the XOR method of Excel 95".into())),
    };
    let apply = |block: u32, data: &mut [u8]| {
        let mut key = part(&hash(&[&seed, &block.to_le_bytes()]), 0, key_bytes)?.to_vec();
        key.resize(if key_bytes == 5 { 16 } else { key_bytes }, 0);
        rc4::Rc4::new_from_slice(&key).map(|mut cipher| cipher.apply_keystream(data)).map_err(|_| Refusal::Damaged)
    };
    apply(0, &mut proof)?;
    verify(hash, &proof[..16], &proof[16..])?;
    (0..).zip(pad.chunks_mut(1024)).try_for_each(|(block, data)| apply(block, data))
}
