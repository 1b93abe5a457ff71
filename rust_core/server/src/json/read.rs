//! JSON to protobuf bytes. An unknown field or enum name is an error.
//!
//! The tables lead the walk, and no message contains itself. So JSON that nests deeper than the
//! contract is refused at its first surplus bracket.

use std::fmt::{self, Display};

use doublewide_auction::Refusal;
use doublewide_wire::OpenField;
use prost::encoding::{WireType, encode_key, encode_varint};
use serde_core::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::schema::{Field, Kind, Message};

/// Past this a float has gaps between whole numbers, and may not be the one that was written.
const MAX_EXACT_FLOAT: f64 = 9_007_199_254_740_991.0;
/// Of a caller's text that an error repeats.
const QUOTED_CHARACTERS: usize = 64;

/// Converts a request.
pub fn read(message: &'static Message, json: &[u8]) -> Result<Vec<u8>, Refusal> {
    let text = str::from_utf8(json).map_err(|fault| {
        Refusal::invalid("request", format_args!("is not UTF-8, at byte {}", fault.valid_up_to()))
    })?;
    let mut parser = serde_json::Deserializer::from_str(text.trim_start_matches('\u{feff}'));
    let mut output = Output { bytes: Vec::with_capacity(json.len() / 2), path: String::new() };
    let parsed = parser.deserialize_map(Object { message, output: &mut output });
    match parsed.and_then(|()| parser.end()) {
        Ok(()) => Ok(output.bytes),
        Err(fault) => {
            let field = output.path.strip_prefix('.').unwrap_or("request");
            // The parser quotes a misplaced string whole.
            let reason: String = fault.to_string().chars().take(8 * QUOTED_CHARACTERS).collect();
            let preface = if fault.is_data() { "" } else { "is not valid JSON: " };
            Err(Refusal::invalid(field, format_args!("{preface}{reason}")))
        }
    }
}

struct Output {
    bytes: Vec<u8>,
    /// Where the fault is. It is built from the inside out, as the error rises.
    path: String,
}

impl Output {
    #[cold]
    fn blame<E>(&mut self, step: impl Display, error: E) -> E {
        self.path = format!("{step}{}", self.path);
        error
    }

    /// Writes a field whose length is known only once `content` has written it.
    fn delimited<E>(
        &mut self,
        field: &Field,
        content: impl FnOnce(&mut Self) -> Result<(), E>,
    ) -> Result<(), E> {
        let open = OpenField::begin(field.number, &mut self.bytes);
        content(self)?;
        open.end(&mut self.bytes);
        Ok(())
    }
}

fn shortened(text: &str) -> String {
    let mut short: String = text.chars().take(QUOTED_CHARACTERS).collect();
    if short.len() < text.len() {
        short.push('…');
    }
    short
}

/// The fields of one message.
struct Object<'a> {
    message: &'static Message,
    output: &'a mut Output,
}

impl<'de> Visitor<'de> for Object<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let Self { message, output } = self;
        let mut seen = 0_u128;
        while let Some(key) = map.next_key_seed(Key(message))? {
            let (index, name) = key.map_err(|unknown| {
                let error = Error::custom(format_args!("is not a field of {}", message.name));
                output.blame(format_args!(".{}", unknown.escape_debug()), error)
            })?;
            let field = &message.fields[index];
            let read = if seen & 1 << index == 0 {
                map.next_value_seed(Value { field, is_element: false, output })
            } else {
                Err(Error::custom("is given twice"))
            };
            read.map_err(|error| output.blame(format_args!(".{name}"), error))?;
            seen |= 1 << index;
        }
        Ok(())
    }
}

/// Finds a field by either of its names: its index and that name, or else the unknown name.
struct Key(&'static Message);

impl<'de> DeserializeSeed<'de> for Key {
    type Value = Result<(usize, &'static str), String>;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Self::Value, D::Error> {
        parser.deserialize_str(self)
    }
}

impl Visitor<'_> for Key {
    type Value = Result<(usize, &'static str), String>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a field's name")
    }

    fn visit_str<E>(self, key: &str) -> Result<Self::Value, E> {
        let found = self.0.fields.iter().enumerate().find_map(|(index, field)| {
            [field.json_name, field.name].into_iter().find(|&name| name == key).map(|n| (index, n))
        });
        Ok(found.ok_or_else(|| shortened(key)))
    }
}

/// The value of a field, or one element of a list.
struct Value<'a> {
    field: &'static Field,
    is_element: bool,
    output: &'a mut Output,
}

impl Value<'_> {
    /// The kind of single value that belongs here. `None` where a list does.
    fn kind(&self) -> Option<&'static Kind> {
        (self.is_element || !self.field.is_list).then_some(&self.field.kind)
    }

    #[cold]
    fn mismatch<E: Error>(&self, got: impl Display) -> E {
        let expected: &dyn serde_core::de::Expected = self;
        E::custom(format_args!("must be {expected}, got {got}"))
    }

    /// Writes the key, unless this is an element of a packed list.
    fn start(&mut self, wire_type: WireType) -> &mut Vec<u8> {
        if !self.field.is_packed() {
            encode_key(self.field.number, wire_type, &mut self.output.bytes);
        }
        &mut self.output.bytes
    }

    fn double(mut self, value: f64) {
        self.start(WireType::SixtyFourBit).extend(value.to_le_bytes());
    }

    #[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "as on the wire")]
    fn varint(mut self, value: i128) {
        encode_varint(value as u64, self.start(WireType::Varint));
    }

    #[expect(clippy::cast_precision_loss, reason = "the nearest double is what the number means")]
    fn whole<E: Error>(self, value: i128) -> Result<(), E> {
        match self.kind() {
            Some(Kind::Double) => self.double(value as f64),
            Some(Kind::Integer(range)) if range.contains(&value) => self.varint(value),
            Some(Kind::Enum(_)) if i32::try_from(value).is_ok() => self.varint(value),
            _ => return Err(self.mismatch(value)),
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Value<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Value<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.kind() {
            None => f.write_str("a list"),
            Some(Kind::Double) => f.write_str("a number"),
            Some(Kind::Bool) => f.write_str("true or false"),
            Some(Kind::String) => f.write_str("a string"),
            Some(Kind::Message(_)) => f.write_str("an object"),
            Some(Kind::Integer(range)) => {
                write!(f, "a whole number from {} to {}", range.start(), range.end())
            }
            Some(Kind::Enum(values)) => {
                let names: Vec<_> = values.iter().map(|&(name, _)| name).collect();
                write!(f, "one of {}", names.join(", "))
            }
        }
    }

    /// A field that is `null` is unset.
    fn visit_unit<E: Error>(self) -> Result<(), E> {
        if self.is_element { Err(self.mismatch("null")) } else { Ok(()) }
    }

    fn visit_bool<E: Error>(self, value: bool) -> Result<(), E> {
        let Some(Kind::Bool) = self.kind() else { return Err(self.mismatch(value)) };
        self.varint(value.into());
        Ok(())
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<(), E> {
        self.whole(value.into())
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<(), E> {
        self.whole(value.into())
    }

    #[expect(clippy::cast_possible_truncation, reason = "checked to be whole, and in range")]
    fn visit_f64<E: Error>(self, value: f64) -> Result<(), E> {
        if let Some(Kind::Double) = self.kind() {
            self.double(value);
            Ok(())
        } else if value.fract() == 0.0 && value.abs() <= MAX_EXACT_FLOAT {
            self.whole(value as i128)
        } else {
            Err(self.mismatch(format_args!("{value:?}")))
        }
    }

    fn visit_str<E: Error>(mut self, text: &str) -> Result<(), E> {
        match self.kind() {
            Some(Kind::String) => {
                let bytes = self.start(WireType::LengthDelimited);
                encode_varint(text.len() as u64, bytes);
                bytes.extend(text.as_bytes());
                return Ok(());
            }
            Some(Kind::Enum(values)) => {
                if let Some(&(_, number)) = values.iter().find(|&&(name, _)| name == text) {
                    return self.whole(number.into());
                }
            }
            // Any number may be quoted, and "NaN" and "Infinity" have no other form.
            Some(kind @ (Kind::Integer(_) | Kind::Double)) => {
                if let (Kind::Integer(_), Ok(whole)) = (kind, text.parse()) {
                    return self.whole(whole);
                } else if let Ok(number) = text.parse() {
                    return self.visit_f64(number);
                }
            }
            _ => {}
        }
        Err(self.mismatch(format_args!("{:?}", shortened(text))))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<(), A::Error> {
        let Some(&Kind::Message(message)) = self.kind() else {
            return Err(self.mismatch("an object"));
        };
        self.output.delimited(self.field, |output| Object { message, output }.visit_map(map))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        if self.kind().is_some() {
            return Err(self.mismatch("a list"));
        }
        let field = self.field;
        let mut elements = |output: &mut Output| {
            for index in 0_usize.. {
                match list.next_element_seed(Value { field, is_element: true, output }) {
                    Ok(Some(())) => {}
                    Ok(None) => break,
                    Err(error) => return Err(output.blame(format_args!("[{index}]"), error)),
                }
            }
            Ok(())
        };
        if field.is_packed() {
            self.output.delimited(field, elements)
        } else {
            elements(self.output)
        }
    }
}
