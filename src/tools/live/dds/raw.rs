//! Lets DDS carry messages that are encoded already. A message begins with the four bytes that name its encoding.

use rustdds::RepresentationIdentifier as Encoding;
use rustdds::bytes::Bytes;
use rustdds::no_key::{DataWriter, Decode, DefaultDecoder, DeserializerAdapter, SerializerAdapter, SimpleDataReader};
use std::convert::Infallible;

pub(super) const PREFIX: usize = 4;

pub(super) type Reader = SimpleDataReader<Vec<u8>, Raw>;
pub(super) type Writer = DataWriter<Bytes, Raw>;

#[derive(Clone)]
pub(super) struct Raw;

impl SerializerAdapter<Bytes> for Raw {
    type Error = Infallible;

    fn output_encoding() -> Encoding {
        Encoding::CDR_LE
    }

    fn to_bytes(message: &Bytes) -> Result<Bytes, Infallible> {
        Ok(message.slice(PREFIX..))
    }
}

impl DeserializerAdapter<Vec<u8>> for Raw {
    type Error = Infallible;
    type Decoded = Vec<u8>;

    fn supported_encodings() -> &'static [Encoding] {
        &[Encoding::CDR_LE, Encoding::CDR_BE]
    }

    fn transform_decoded(message: Vec<u8>) -> Vec<u8> {
        message
    }
}

impl DefaultDecoder<Vec<u8>> for Raw {
    type Decoder = Self;
    const DECODER: Self = Self;
}

impl Decode<'_, Vec<u8>> for Raw {
    type Error = Infallible;

    fn decode_bytes(self, body: &[u8], encoding: Encoding) -> Result<Vec<u8>, Infallible> {
        Ok([&encoding.to_bytes(), &[0, 0], body].concat())
    }
}
