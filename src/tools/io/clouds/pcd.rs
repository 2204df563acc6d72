//! The Point Cloud Library's PCD format, up to version 0.7, in all three encodings.

use super::content::Content;
use crate::Pose;
use crate::tools::io::bytes::{Bytes, Cut};
use crate::tools::io::limits;
use crate::tools::io::points::{Roles, Scalar};
use crate::tools::io::text::excerpt;
use anyhow::{Context, Result, anyhow, bail, ensure};
use std::collections::BTreeMap;

const KEYS: [&str; 11] =
    ["VERSION", "FIELDS", "COLUMNS", "SIZE", "TYPE", "COUNT", "WIDTH", "HEIGHT", "VIEWPOINT", "POINTS", "DATA"];

/// The words of each header line, by its first.
struct Header(BTreeMap<String, Vec<String>>);

#[derive(Clone, Copy)]
struct Field {
    scalar: Scalar,
    count: usize,
}

impl Header {
    /// Takes the lines up to `DATA`.
    fn read(bytes: &mut Bytes<'_>) -> Result<Self> {
        let mut lines = BTreeMap::new();
        while !lines.contains_key("DATA") {
            let end = bytes.0.iter().position(|&byte| byte == b'\n');
            let line = bytes.take(end.map_or(bytes.0.len(), |end| end + 1) as u64)?;
            limits::check("a header line's length in bytes", line.len() as u64, limits::LINE_BYTES)?;
            let line = String::from_utf8_lossy(line);
            let mut words = line.trim_start_matches('\u{feff}').split_whitespace();
            let key = words.next().unwrap_or("#").to_uppercase();
            let is_last = key == "DATA" && lines.get("POINTS").is_some_and(|points| *points == ["0"]);
            if end.is_none() && !is_last {
                return Err(anyhow!(Cut).context("the PCD header ends before its DATA line"));
            }
            if !key.starts_with('#') {
                ensure!(KEYS.contains(&key.as_str()), "`{}` is not a line of a PCD header", excerpt(line.trim()));
                lines.insert(key, words.map(excerpt).collect::<Vec<_>>());
            }
        }
        Ok(Self(lines))
    }

    fn number(&self, key: &str) -> Result<Option<u64>> {
        let parse = |words: &Vec<String>| {
            words.join(" ").parse().map_err(|_| anyhow!("{key} is `{}`, but must be a whole number", words.join(" ")))
        };
        self.0.get(key).map(parse).transpose()
    }

    fn points(&self) -> Result<usize> {
        let grid = self.number("WIDTH")?.zip(self.number("HEIGHT")?.or(Some(1))).map(|(w, h)| w.saturating_mul(h));
        let points = self.number("POINTS")?.or(grid).context("the header has neither POINTS nor WIDTH")?;
        limits::check("the number of points", points, limits::POINTS)
    }

    fn names(&self) -> Result<&[String]> {
        let names = self.0.get("FIELDS").or(self.0.get("COLUMNS")).context("the header has no FIELDS")?;
        limits::check("the number of fields", names.len() as u64, limits::FIELDS)?;
        Ok(names)
    }

    fn fields(&self) -> Result<Vec<Field>> {
        let names = self.names()?;
        let word = |key: &str, index: usize, default: &'static str| match self.0.get(key) {
            Some(words) if words.len() == names.len() => Ok(words[index].as_str()),
            Some(words) => bail!("{key} has {} entries, but FIELDS has {}", words.len(), names.len()),
            None => Ok(default),
        };
        let field = |(index, name)| {
            let (kind, size, count) =
                (word("TYPE", index, "F")?, word("SIZE", index, "4")?, word("COUNT", index, "1")?);
            let scalar = match (kind, size.parse()) {
                ("F", Ok(4)) => Scalar::F32,
                ("F", Ok(8)) => Scalar::F64,
                ("I", Ok(size @ (1 | 2 | 4 | 8))) => Scalar::Signed(size),
                ("U" | "B", Ok(size @ (1 | 2 | 4 | 8))) => Scalar::Unsigned(size),
                _ => bail!("the field `{name}` has TYPE {kind} and SIZE {size}, which is no type of PCD"),
            };
            let count = count
                .parse::<u16>()
                .map_err(|_| anyhow!("the COUNT of `{name}` is {count}, but must be from 0 to 65535"))?;
            Ok(Field { scalar, count: count.into() })
        };
        names.iter().enumerate().map(field).collect()
    }

    fn has_viewpoint(&self) -> bool {
        let identity = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0].map(Some);
        self.0.get("VIEWPOINT").is_some_and(|words| !words.iter().map(|word| word.parse::<f64>().ok()).eq(identity))
    }
}

/// The `VIEWPOINT` in the first bytes of a file, if it is a valid pose.
pub fn viewpoint(bytes: &[u8]) -> Option<Pose> {
    let header = Header::read(&mut Bytes(bytes)).ok()?;
    let values = header.0.get("VIEWPOINT")?.iter().map(|word| word.parse().ok()).collect::<Option<Vec<_>>>()?;
    let [x, y, z, qw, qx, qy, qz] = values.try_into().ok()?;
    Pose::new([x, y, z], [qx, qy, qz, qw]).ok()
}

/// A file with the given stamp.
pub fn parse(bytes: &[u8], stamp: f64, doppler_field: Option<&str>) -> Result<Content> {
    let mut body = Bytes(bytes);
    let header = Header::read(&mut body)?;
    let (names, fields, points) = (header.names()?, header.fields()?, header.points()?);
    let bytes_before =
        |index: usize| fields[..index].iter().map(|field| field.scalar.size() * field.count).sum::<usize>();
    let (stride, roles) = (bytes_before(fields.len()), |locate: &dyn Fn(usize) -> [usize; 2]| {
        Roles::find(
            names,
            doppler_field,
            |index| fields[index].count > 1,
            |index| {
                ensure!(fields[index].count > 0, "the COUNT of `{}` is 0", names[index]);
                Ok((locate(index), fields[index].scalar))
            },
        )
    });
    let size = || limits::check("the size of the points in bytes", points as u64 * stride as u64, limits::BLOCK_BYTES);
    // A field is located by the place of its first value, and the step from one point to the next.
    let binary = |data: &[u8], roles: Roles<([usize; 2], Scalar)>| {
        let value =
            |point, ([first, step], scalar): ([usize; 2], Scalar)| scalar.read(&data[first + point * step..], false);
        Content::of(&roles, names, points, value, stamp)
    };
    let content = match header.0["DATA"].join(" ").to_lowercase().as_str() {
        "ascii" => {
            let values_before = |index: usize| fields[..index].iter().map(|field| field.count).sum::<usize>();
            let width = values_before(fields.len());
            let roles = roles(&|index| [values_before(index), width])?;
            let values = ascii(body.0, points, width)?;
            Content::of(&roles, names, points, |point, ([first, step], _)| values[first + point * step], stamp)
        }
        "binary" => binary(body.take(size()? as u64)?, roles(&|index| [bytes_before(index), stride])?),
        "binary_compressed" => {
            let roles = roles(&|index| [bytes_before(index) * points, bytes_before(index + 1) - bytes_before(index)])?;
            binary(&unpack(body, size()?)?, roles)
        }
        other => bail!("DATA is `{other}`, but must be ascii, binary or binary_compressed"),
    };
    Ok(Content { has_viewpoint: header.has_viewpoint(), ..content })
}

/// The values of `points` lines of `width` numbers each.
pub fn ascii(body: &[u8], points: usize, width: usize) -> Result<Vec<f64>> {
    limits::check("the number of values", points as u64 * width as u64, limits::BLOCK_BYTES / 8)?;
    let (text, mut values) = (String::from_utf8_lossy(body), Vec::new());
    let mut lines = text.split_inclusive('\n').filter(|line| !line.trim().is_empty());
    for point in 1..=points {
        let line = lines.next().unwrap_or_default();
        let row: Result<Vec<f64>, _> = line.split_whitespace().map(value).collect();
        match row {
            Ok(row) if row.len() == width => values.extend(row),
            _ if line.ends_with('\n') => {
                bail!("point {point} is `{}`, but must be {width} numbers", excerpt(line.trim()))
            }
            _ => return Err(anyhow!(Cut).context(format!("it has {} of its {points} points", point - 1))),
        }
    }
    Ok(values)
}

/// Microsoft's C library prints what is not finite as `-nan(ind)`, `1.#QNAN` or `1.#INF`.
fn value(word: &str) -> Result<f64, std::num::ParseFloatError> {
    let unsigned = word.trim_start_matches(['-', '+']);
    if unsigned.starts_with("nan(") || unsigned.starts_with("1.#") { Ok(f64::NAN) } else { word.parse() }
}

/// Unpacks to all values of the first field, then all of the second, and so on.
fn unpack(mut body: Bytes<'_>, size: usize) -> Result<Vec<u8>> {
    if size == 0 {
        return Ok(Vec::new());
    }
    let (packed, declared) = (body.u32()?, body.u32()?);
    ensure!(declared as usize == size, "the data unpacks to {declared} bytes, but the points need {size}");
    let data = lzf::decompress(body.take(packed.into())?, size).ok().filter(|data| data.len() == size);
    data.context("the compressed data is corrupt")
}
