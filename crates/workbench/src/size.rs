/// A number of bytes, as a flag gives it: `300M`, `1.5GB` or `4GiB`.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let bytes = text.parse::<bytesize::ByteSize>().ok().and_then(|size| usize::try_from(size.as_u64()).ok());
    bytes.filter(|bytes| *bytes > 0).ok_or_else(|| "it must be a size above zero, as in 300M or 4G".to_owned())
}
