use arrow::datatypes::{DataType, TimeUnit};

/// A Hop value type. Its discriminant is Hop's id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum ValueType {
    #[default]
    None = 0,
    Number = 1,
    String = 2,
    Date = 3,
    Boolean = 4,
    Integer = 5,
    BigNumber = 6,
    Serializable = 7,
    Binary = 8,
    Timestamp = 9,
    InternetAddress = 10,
    Json = 11,
    AvroRecord = 20,
    Uuid = 32,
}

const NAMES: [(ValueType, &str); 14] = [
    (ValueType::None, "None"),
    (ValueType::Number, "Number"),
    (ValueType::String, "String"),
    (ValueType::Date, "Date"),
    (ValueType::Boolean, "Boolean"),
    (ValueType::Integer, "Integer"),
    (ValueType::BigNumber, "BigNumber"),
    (ValueType::Serializable, "Serializable"),
    (ValueType::Binary, "Binary"),
    (ValueType::Timestamp, "Timestamp"),
    (ValueType::InternetAddress, "Internet Address"),
    (ValueType::Json, "JSON"),
    (ValueType::AvroRecord, "Avro Record"),
    (ValueType::Uuid, "UUID"),
];

impl ValueType {
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.iter().map(|(kind, _)| *kind)
    }

    /// The type of that name in any case. As in Hop, an unknown name is `None`.
    pub fn from_name(name: &str) -> Self {
        NAMES.iter().find(|(_, known)| known.eq_ignore_ascii_case(name)).map_or(Self::None, |(kind, _)| *kind)
    }

    pub fn from_id(id: i64) -> Self {
        Self::all().find(|kind| kind.id() == id).unwrap_or_default()
    }

    pub fn id(self) -> i64 {
        self as i64
    }

    pub fn name(self) -> &'static str {
        NAMES.iter().find(|(kind, _)| *kind == self).map_or("None", |(_, name)| name)
    }

    /// This type, or `fallback` where none is set.
    pub fn or(self, fallback: Self) -> Self {
        if self == Self::None { fallback } else { self }
    }

    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Number | Self::Integer | Self::BigNumber)
    }

    pub fn is_temporal(self) -> bool {
        matches!(self, Self::Date | Self::Timestamp)
    }

    /// Whether values are held as their own text.
    pub fn is_textual(self) -> bool {
        self.data_type() == DataType::Utf8View && self != Self::BigNumber
    }

    /// How a column is held inside a plan. Instants count from the epoch in UTC. A BigNumber is its decimal
    /// literal, since it has no bound and a scale per value, which no Arrow decimal offers.
    pub fn data_type(self) -> DataType {
        match self {
            Self::Number => DataType::Float64,
            Self::Integer => DataType::Int64,
            Self::Boolean => DataType::Boolean,
            Self::Date => DataType::Timestamp(TimeUnit::Millisecond, None),
            Self::Timestamp => DataType::Timestamp(TimeUnit::Nanosecond, None),
            Self::Binary => DataType::Binary,
            _ => DataType::Utf8View,
        }
    }
}

impl std::fmt::Display for ValueType {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

impl<'de> serde::Deserialize<'de> for ValueType {
    /// Unlike Hop, which reads a misspelt type as None and then as text, this refuses it.
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        match Self::from_name(&name) {
            Self::None if !matches!(name.to_ascii_lowercase().as_str(), "" | "-" | "none") => {
                let known: Vec<_> = Self::all().skip(1).map(Self::name).collect();
                Err(serde::de::Error::custom(format!("'{name}' is not a type; the types are {}", known.join(", "))))
            }
            kind => Ok(kind),
        }
    }
}
