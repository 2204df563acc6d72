//! A parameter's value, in YAML and as a `rcl_interfaces/ParameterValue`.

use crate::tools::io::Wire;
use crate::tools::output::ros::Cdr;
use anyhow::Result;
use std::fmt;
use yaml_rust2::Yaml;

/// The most items in a sequence of a request.
const MAX_ITEMS: u64 = 4096;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Value {
    /// No value, or one of a type that no parameter has.
    Other,
    Bool(bool),
    Integer(i64),
    Double(f64),
    Text(String),
    Texts(Vec<String>),
}

impl Value {
    /// A config key's value, from its text. That of an `f64` never reads as an integer.
    pub fn of_key(text: &str) -> Self {
        let is_whole = text.bytes().all(|byte| byte.is_ascii_digit());
        let number = if is_whole { text.parse().map(Self::Integer).ok() } else { text.parse().map(Self::Double).ok() };
        number.or(text.parse().map(Self::Bool).ok()).unwrap_or_else(|| Self::Text(text.into()))
    }

    /// Its number in `rcl_interfaces/ParameterType`.
    pub fn kind(&self) -> u8 {
        match self {
            Self::Other => 0,
            Self::Bool(_) => 1,
            Self::Integer(_) => 2,
            Self::Double(_) => 3,
            Self::Text(_) => 4,
            Self::Texts(_) => 9,
        }
    }

    pub fn read(wire: &mut Wire<'_>) -> Result<Self> {
        let (kind, flag, integer, [double]) = (wire.u8()?, wire.u8()?, wire.i64()?, wire.f64s()?);
        let (text, _bytes, _flags) = (wire.string()?, wire.bytes()?, wire.bytes()?);
        let (_integers, _doubles) = (sequence(wire, Wire::i64)?, sequence(wire, Wire::i64)?);
        let texts = Self::Texts(sequence(wire, Wire::string)?);
        let all = [Self::Bool(flag != 0), Self::Integer(integer), Self::Double(double), Self::Text(text), texts];
        Ok(all.into_iter().find(|value| value.kind() == kind).unwrap_or(Self::Other))
    }

    /// The message has a field for every type, of which one is filled.
    pub fn write<'a>(&self, cdr: &'a mut Cdr) -> &'a mut Cdr {
        cdr.u8(self.kind()).u8((*self == Self::Bool(true)).into());
        cdr.i64(if let Self::Integer(integer) = self { *integer } else { 0 });
        cdr.f64s(&[if let Self::Double(double) = self { *double } else { 0.0 }]);
        cdr.string(if let Self::Text(text) = self { text } else { "" }).u32(0).u32(0).u32(0).u32(0);
        cdr.each(if let Self::Texts(texts) = self { &texts[..] } else { &[] }, |cdr, text| cdr.string(text))
    }
}

pub(super) fn sequence<'a, T>(wire: &mut Wire<'a>, item: impl Fn(&mut Wire<'a>) -> Result<T>) -> Result<Vec<T>> {
    (0..wire.count("the length of a sequence", MAX_ITEMS)?).map(|_| item(wire)).collect()
}

impl From<&Yaml> for Value {
    fn from(yaml: &Yaml) -> Self {
        match yaml {
            Yaml::Boolean(flag) => Self::Bool(*flag),
            Yaml::Integer(integer) => Self::Integer(*integer),
            // A seed can be too large for an `i64`, and then keeps its digits.
            Yaml::Real(digits) if digits.parse::<u64>().is_ok() => Self::Text(digits.clone()),
            Yaml::Real(_) => yaml.as_f64().map_or(Self::Other, Self::Double),
            // ROS reads YAML 1.1, which has more words for true and false.
            Yaml::String(text) => match text.to_lowercase().as_str() {
                "true" | "yes" | "on" => Self::Bool(true),
                "false" | "no" | "off" => Self::Bool(false),
                _ => Self::Text(text.clone()),
            },
            Yaml::Array(items) => Self::Texts(items.iter().map(|item| Self::from(item).to_string()).collect()),
            _ => Self::Other,
        }
    }
}

/// As [`Config::set`](crate::Config::set) takes it.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Other => f.write_str("no single value"),
            Self::Bool(flag) => flag.fmt(f),
            Self::Integer(integer) => integer.fmt(f),
            Self::Double(double) => double.fmt(f),
            Self::Text(text) => f.write_str(text),
            Self::Texts(texts) => write!(f, "[{}]", texts.join(", ")),
        }
    }
}
